"""From the scores of a tile to each start's posterior (docs/model.md, equation 11), on the CPU.

Few starts are likely, and where they lie cannot be foreseen. So each step is a loop over a whole tile that
appends to a list without a branch: it always writes the next entry, and moves on only if that is wanted.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import (
    CUT,
    GROUPS,
    IMPOSSIBLE,
    LOG_LIKELIHOOD,
    ONE,
    UNITS,
    PackedModels,
    PaddedSequences,
)
from gpumotif.compute.mixture.chains import ChainScratch, log2_of, survey
from gpumotif.compute.native import inline, simd
from gpumotif.model.parameters import BLOCK

_TOP_BITS = 20  # a group's greatest term is 2**20, and the others are relative to it
_SCALE_BITS = 30


class SequenceGroups(NamedTuple):
    """Those of a tile that have a likely start. Positions count from the tile's."""

    starts: np.ndarray
    stops: np.ndarray
    to_offset: np.ndarray  # added to a position
    weights: np.ndarray
    log_starts: np.ndarray  # log m, in units of 2**-16
    empty: np.ndarray  # the score of having no site: log(m (1 - gamma) / gamma)
    tops: np.ndarray  # the greatest score, be it that one
    occupied: np.ndarray  # the sum of its starts' terms
    scales: np.ndarray  # from a term to a weighted posterior

    @classmethod
    def with_room(cls, positions: int) -> "SequenceGroups":
        return cls(*np.empty((len(cls._fields), positions), np.int64))


class Starts(NamedTuple):
    """The likely starts of a tile, by strand."""

    counts: np.ndarray  # [strand]
    positions: np.ndarray  # [strand, start]
    groups: np.ndarray  # [strand, start]
    terms: np.ndarray  # [strand, start] of equation 11; at the end, the posteriors
    vectors: np.ndarray  # [(first position, group, likely lanes), vector] on the way there

    @classmethod
    def with_room(cls, positions: int) -> "Starts":
        places, groups, terms = np.empty((3, 2, positions), np.uint32)
        vectors = np.empty((3, positions), np.uint32)
        return cls(np.zeros(2, np.int64), places, groups, terms, vectors)


@inline
def survey_groups(
    padded: PaddedSequences,
    models: PackedModels,
    model: int,
    sequences: tuple[int, int],
    odds: int,
    scratch: ChainScratch,
    groups: SequenceGroups,
    totals: np.ndarray,
) -> int:
    """Fill in `groups` for these sequences, and return their number. All with a possible start count in G."""
    starts = padded.starts
    tile = starts[sequences[0]]
    step = padded.offsets if models.is_zoops[model] else BLOCK
    shifts = padded.shifts[models.anchor[model]]
    count = summed_weights = 0
    for sequence in range(np.uint64(sequences[0]), np.uint64(sequences[1])):
        end = starts[sequence + np.uint64(1)] - tile
        to_offset = tile - starts[sequence] + shifts[sequence]
        for start in range(starts[sequence] - tile, end, step):
            stop = min(start + step, end)
            bounds = start, stop, tile, to_offset
            possible, highest = survey(padded, models, model, bounds, scratch.chains)
            log_starts = log2_of(max(possible, 1), scratch.logs)
            empty = odds + (log_starts * UNITS + ONE // 2 >> 16)
            group = np.uint64(count)
            groups.starts[group] = start
            groups.stops[group] = stop
            groups.to_offset[group] = to_offset
            groups.weights[group] = padded.weights[sequence]
            groups.log_starts[group] = log_starts
            groups.empty[group] = empty
            groups.tops[group] = max(highest, empty)
            groups.occupied[group] = 0
            summed_weights += padded.weights[sequence] * (possible > 0)
            count += (possible > 0) & (highest > empty - CUT)
    totals[GROUPS] += summed_weights
    return count


@inline
def list_likely(
    scores: np.ndarray,
    strand: int,
    groups: SequenceGroups,
    count: int,
    powers: np.ndarray,
    likely: Starts,
) -> None:
    """The starts of one strand that are within `CUT` of their group's top, and their terms."""
    firsts = likely.vectors[0]
    owners = likely.vectors[1]
    lanes = likely.vectors[2]
    vectors = 0
    for group in range(np.uint64(count)):
        least = max(groups.tops[group] - CUT, IMPOSSIBLE)
        stop = groups.stops[group]
        for first in range(groups.starts[group], stop, simd.lanes(scores)):
            is_likely = simd.bits(simd.load(scores, first) > least) & simd.first_bits(stop - first)
            firsts[np.uint64(vectors)] = first
            owners[np.uint64(vectors)] = group
            lanes[np.uint64(vectors)] = is_likely
            vectors += is_likely != 0

    vector = listed = 0
    while vector < vectors:
        at = np.uint64(vector)
        position = np.uint64(firsts[at] + simd.lowest_bit(lanes[at]))
        owner = owners[at]
        term = powers[np.uint64(groups.tops[owner] - scores[position])]
        likely.positions[strand, np.uint64(listed)] = position
        likely.groups[strand, np.uint64(listed)] = owner
        likely.terms[strand, np.uint64(listed)] = term
        groups.occupied[owner] += term
        listed += 1
        others = lanes[at] & lanes[at] - 1
        lanes[at] = others
        vector += others == 0
    likely.counts[strand] = listed


@inline
def normalise(
    groups: SequenceGroups, count: int, odds: int, scratch: ChainScratch, totals: np.ndarray
) -> None:
    """Set each group's scale, and add its factor of equation 5 to the log-likelihood."""
    log_likelihood = 0
    for group in range(np.uint64(count)):
        weight = groups.weights[group]
        lead = groups.tops[group] - groups.empty[group]
        vacant = scratch.powers[np.uint64(min(lead, CUT - 1))] * (lead < CUT)
        total = groups.occupied[group] + vacant
        scale = np.int64(np.uint64(weight << _SCALE_BITS) // np.uint64(total))
        groups.scales[group] = scale
        log_ratio = log2_of(total, scratch.logs) + (lead - _TOP_BITS * UNITS) * (ONE // UNITS)
        log_likelihood += weight * log_ratio >> 16
        # Over many sequences of one length, the rounding of `empty` would add up to a Bayes factor.
        rounding = (groups.empty[group] - odds) * (ONE // UNITS) - groups.log_starts[group]
        log_likelihood += rounding * (groups.occupied[group] * scale >> _SCALE_BITS) >> 16
    totals[LOG_LIKELIHOOD] += log_likelihood


@inline
def to_posteriors(
    likely: Starts, strand: int, groups: SequenceGroups, is_zoops: int, by_offset: np.ndarray
) -> int:
    """Scale one strand's terms, and return their sum. Under ZOOPS they are added to `by_offset` too."""
    sites = 0
    for start in range(np.uint64(likely.counts[strand])):
        group = likely.groups[strand, start]
        posterior = likely.terms[strand, start] * groups.scales[group] >> _SCALE_BITS
        likely.terms[strand, start] = posterior
        sites += posterior
        if is_zoops:
            offset = likely.positions[strand, start] + groups.to_offset[group]
            by_offset[np.uint64(offset)] += posterior
    return sites
