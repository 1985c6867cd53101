"""The sites that a model has in some sequences."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import CPU
from gpumotif.compute.mixture import (
    BLOCK,
    IMPOSSIBLE,
    MATRIX_UNITS,
    PADDING,
    UNITS,
    Models,
    PaddedSequences,
    scores_by_position,
)
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.model.sites import Places

_POSITIONS_AT_A_TIME = 2**20
_LEEWAY = 5  # bits by which a candidate's odds may fall short of even


class Candidates(NamedTuple):
    places: Places
    odds: np.ndarray  # in bits, that this is a site, if a sequence may have any number
    shares: np.ndarray  # the chance that it is one, under the model
    matrix_bits: np.ndarray  # its log-odds against the letter frequencies alone

    def best_apart(self, is_wanted: np.ndarray) -> Places:
        """Of the wanted places, the best that overlap no better one that was kept."""
        wanted = np.flatnonzero(is_wanted)
        wanted = wanted[np.argsort(-self.odds[wanted], kind="stable")]
        starts, ends = self.places.boxes[wanted, 0, 0], self.places.boxes[wanted, -1, 1]
        taken, kept = bytearray(int(ends.max(initial=0))), []
        for index, start, end in zip(wanted.tolist(), starts.tolist(), ends.tolist(), strict=True):
            if taken.find(1, start, end) < 0:
                taken[start:end] = b"\1" * (end - start)
                kept.append(index)
        return self.places.take(np.array(kept, np.int64))

    def typical_bits(self) -> float:
        """The median score of the sites."""
        order = np.argsort(self.matrix_bits, kind="stable")
        running = self.shares[order].cumsum()
        if not len(running):
            return math.inf
        return float(self.matrix_bits[order[np.searchsorted(running, running[-1] / 2)]])


def plausible_sites(modelled: ModelledSequences, model: Models) -> Places:
    """Best first. Weak ones too, which would otherwise come back as a second motif."""
    found = candidates(modelled, model)
    return found.best_apart((found.shares > 0.25) | (found.odds >= -2))


def called_sites(modelled: ModelledSequences, model: Models) -> Places:
    """Those that are more likely than not, and every copy as good as a typical one of the model's."""
    typical = candidates(modelled, model).typical_bits()
    found = candidates(modelled, model, typical)
    return found.best_apart(
        (found.shares > 0.5) | (found.odds >= 0) | (found.matrix_bits >= typical)
    )


def covering(places: Places, size: int) -> np.ndarray:
    """Which of so many letters are in a box of these sites."""
    is_covered = np.zeros(size, bool)
    starts, ends = places.boxes.reshape(-1, 2).T
    for column in range((ends - starts).max(initial=0)):
        is_covered[(starts + column)[starts + column < ends]] = True
    return is_covered


def best_scores(padded: PaddedSequences, model: Models) -> np.ndarray:
    """Of each sequence's best place, by the matrices and gaps alone; IMPOSSIBLE if it has none."""
    padded, starts, bests = (
        padded._replace(context=np.zeros_like(padded.context)),
        padded.starts,
        [],
    )
    for first, stop in _parts(padded):
        chains = scores_by_position(CPU, padded, model, int(starts[first]), int(starts[stop]))
        scores = chains[:, 0, : starts[stop] - starts[first]].max(axis=0)
        bests.append(np.maximum.reduceat(scores, starts[first:stop] - starts[first]))
    return np.concatenate(bests)


def candidates(
    modelled: ModelledSequences, model: Models, also_from_bits: float = math.inf
) -> Candidates:
    """The places that might be sites, and those whose matrix score is at least `also_from_bits`."""
    parts = [
        _candidates(modelled, model, *part, also_from_bits) for part in _parts(modelled.padded)
    ]
    boxes, reverse, *rest = map(np.concatenate, zip(*parts, strict=True))
    return Candidates(Places(boxes - PADDING, reverse), *rest)


def _parts(padded: PaddedSequences) -> Iterator[tuple[int, int]]:
    """Runs of sequences whose scores take little memory."""
    starts = padded.starts
    cuts = np.searchsorted(starts, np.arange(starts[0], starts[-1], _POSITIONS_AT_A_TIME))
    return itertools.pairwise(np.unique(np.append(cuts, len(starts) - 1)).tolist())


def _candidates(
    modelled: ModelledSequences, model: Models, first: int, stop: int, also_from_bits: float
) -> tuple[np.ndarray, ...]:
    padded, best = modelled.padded, _top_bits(model)
    starts = padded.starts[first : stop + 1]
    start, sizes = int(starts[0]), np.diff(starts)
    chains = scores_by_position(CPU, padded, model, start, int(starts[-1]))
    scores = chains[:, 0, : starts[-1] - start]
    depths = np.arange(starts[-1] - start, dtype=np.int32) - np.repeat(
        (starts[:-1] - start).astype(np.int32), sizes
    )

    # Each position's prior, in bits: under the model, and were every place to stand alone.
    alone = -math.log2(max(modelled.letters, 1) * padded.strands / max(model.sites[0], 1))
    if model.per_sequence[0]:
        offsets = depths + np.repeat(padded.shifts[model.anchor[0], first:stop], sizes)
        placed, group_starts = (
            model.offset_scores[0, : padded.strands].take(offsets, axis=1),
            starts[:-1] - start,
        )
    else:
        placed, group_starts = np.zeros(scores.shape, np.int16), np.flatnonzero(depths % BLOCK == 0)
    possible = padded.strands * np.add.reduceat(
        scores[0] > IMPOSSIBLE, group_starts, dtype=np.int32
    )
    priors = -model.odds[0] / UNITS - np.log2(possible.clip(1))

    least = (-_LEEWAY - max(np.median(priors), alone) - best) * UNITS
    is_candidate = scores + placed > least
    if also_from_bits < math.inf:
        width = int(model.widths[0, 0]) if model.boxes[0] == 1 else 0
        context = (
            padded.context[start + width : starts[-1] + width] - padded.context[start : starts[-1]]
        )
        is_candidate |= scores - context >= (also_from_bits - best) * UNITS
    strands, at = np.nonzero(is_candidate & (scores > IMPOSSIBLE))
    places = _traced(padded, model, chains, start, strands, at)
    bits = scores[strands, at] / UNITS + best
    context = (padded.context[places.boxes[..., 1]] - padded.context[places.boxes[..., 0]]).sum(
        axis=1
    )

    group = np.searchsorted(group_starts, at, side="right") - 1
    weights = np.exp2(bits + placed[strands, at] / UNITS + priors[group])
    # The two strands of a palindrome are one site.
    shares = np.bincount(at, weights)[at] / (1 + np.bincount(group, weights)[group])
    return *places, bits + placed[strands, at] / UNITS + alone, shares, bits - context / UNITS


def _top_bits(model: Models) -> float:
    boxes = zip(model.scores[0], model.widths[0, : model.boxes[0]], strict=False)
    return sum(int(scores[:width].max(axis=1).sum()) for scores, width in boxes) / MATRIX_UNITS


def _traced(
    padded: PaddedSequences,
    model: Models,
    chains: np.ndarray,
    start: int,
    strands: np.ndarray,
    at: np.ndarray,
) -> Places:
    """Follow each site's best gaps from its leftmost box."""
    count, spans = int(model.boxes[0]), []
    for place in range(count):
        box = np.where(strands, count - 1 - place, place)
        end = at + model.widths[0, box]
        spans.append(np.column_stack([at, end]))
        if place + 1 < count:
            gap, ranges = box - strands, model.gap_ranges[0, : count - 1]
            lengths = np.arange(ranges.min(), ranges.max() + 1)
            shortest, longest = ranges[gap].T[..., None]
            room = padded.clear[start + at] - (end - at)
            allowed = (shortest <= lengths) & (lengths <= longest) & (lengths < room[:, None])
            following = chains[strands[:, None], place + 1, end[:, None] + lengths]
            rest = following + model.gap_scores[0][gap[:, None], lengths]
            at = end + lengths[np.where(allowed, rest, 4 * IMPOSSIBLE).argmax(axis=1)]
    return Places(np.stack(spans, axis=1) + start, strands.astype(bool))
