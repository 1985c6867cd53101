"""Where each motif's sites are, once its threshold is known."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.best_sites import NO_SITE, BestSites
from gpumotif.compute.native import kernel, simd
from gpumotif.compute.windows import edges_of_runs
from gpumotif.model.parameters import SURE_POSITION_BITS
from gpumotif.model.sequences import Sequences
from gpumotif.sites.position import BINS, binned_preference_bits, where_sites_gather

_GROUPED_SEQUENCES = 3_000


class Spread(NamedTuple):
    """Where each sequence has letters, and a fraction that makes its few places as good as continuous."""

    firsts: np.ndarray  # from its start, less that fraction
    lengths: np.ndarray

    @classmethod
    def of(cls, sequences: Sequences, seed: int) -> "Spread":
        edges = edges_of_runs(sequences.codes)
        bounds = edges.searchsorted(sequences.starts)
        edges = np.append(edges, 0)
        firsts = edges[bounds[:-1]]
        ends = edges[bounds[1:] - 1]
        fractions = np.random.default_rng(seed).random(len(sequences))
        return cls(firsts - sequences.starts[:-1] - fractions, ends - firsts)


class SiteSurvey(NamedTuple):
    starts: np.ndarray  # of the sites in the first few sequences
    position_bits: float
    position: str


def survey(
    sequences: Sequences,
    spread: Spread,
    best: BestSites,
    max_penalties: np.ndarray,
    widths: np.ndarray,
    database: int,
) -> list[SiteSurvey]:
    counts = np.zeros((len(widths), BINS), np.int64)
    found = []
    _count_in_bins(
        best, max_penalties, widths, spread, np.zeros(simd.VECTOR_BYTES, np.uint8), counts
    )
    columns = (
        max_penalties.tolist(),
        widths,
        binned_preference_bits(counts).tolist(),
    )
    for penalties, offsets, max_penalty, width, bits in zip(*best[1:], *columns, strict=True):
        position = ""
        if bits > SURE_POSITION_BITS + math.log2(database):  # Bonferroni
            records = np.flatnonzero(penalties <= max_penalty)
            starts = offsets[records].astype(np.int64)
            position = where_sites_gather(
                starts, starts + width, sequences.lengths[records], "centre"
            )
        records = (penalties[:_GROUPED_SEQUENCES] <= max_penalty).nonzero()[0]
        found.append(SiteSurvey(sequences.starts[records] + offsets[records], bits, position))
    return found


class RepeatMap(NamedTuple):
    """Where some sequences have simple repeats."""

    in_repeat: np.ndarray  # [position]
    starts: np.ndarray  # of the sequences
    records: np.ndarray  # those that have any

    @classmethod
    def of(cls, sequences: Sequences, in_repeat: np.ndarray) -> "RepeatMap":
        has_repeat = np.logical_or.reduceat(in_repeat, sequences.starts[:-1])
        return cls(in_repeat, sequences.starts, np.flatnonzero(has_repeat))

    def within(self, best: BestSites, widths: np.ndarray) -> np.ndarray:
        """[matrix, penalty] the sequences whose best site has no more, and has its centre in a repeat."""
        counts = np.zeros((len(widths), NO_SITE), np.int64)
        _count_in_repeats(best, widths, self, counts)
        return counts.cumsum(axis=1)


@kernel
def _count_in_repeats(
    best: BestSites, widths: np.ndarray, repeats: RepeatMap, counts: np.ndarray
) -> None:
    last = len(repeats.in_repeat) - 1
    for motif in range(len(counts)):
        for record in repeats.records:
            penalty = best.penalties[motif, record]
            centre = repeats.starts[record] + best.offsets[motif, record] + widths[motif] // 2
            if penalty < NO_SITE and repeats.in_repeat[min(centre, last)]:
                counts[motif, penalty] += 1


@kernel
def _count_in_bins(
    best: BestSites,
    max_penalties: np.ndarray,
    widths: np.ndarray,
    spread: Spread,
    last: np.ndarray,
    counts: np.ndarray,
) -> None:
    """`last` is room for the end of a row, which a vector would overrun."""
    for motif in range(len(counts)):
        for first in range(0, len(spread.lengths), len(last)):
            some = best.penalties[motif, first : first + len(last)]
            for at in range(len(some) % len(last)):
                last[at] = some[at]
            has_site = simd.bits(
                simd.load(some if len(some) == len(last) else last, 0) <= max_penalties[motif]
            )
            has_site &= simd.first_bits(len(some))
            while has_site:
                own = np.uint64(first + simd.lowest_bit(has_site))
                has_site &= has_site - 1
                places = max(spread.lengths[own] - widths[motif] + 1, 1)
                fraction = (best.offsets[motif, own] - spread.firsts[own]) / places
                counts[motif, min(max(int(fraction * BINS), 0), BINS - 1)] += 1
