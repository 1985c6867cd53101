"""Whole sequences are taken a tile at a time, and every matrix scores the tile while it is in the cache."""

import numpy as np

from gpumotif.compute.best_sites import NO_SITE, BestSites, PairedLetters, PenaltyTables
from gpumotif.compute.native import inline, kernel, simd

_TILE = 8_192


def best_sites(texts: PairedLetters, tables: PenaltyTables, keeps_sites: bool) -> BestSites:
    best, bests = BestSites.zeros(texts, tables, keeps_sites), np.empty(_TILE + 1, np.int16)
    row = np.zeros(_TILE + np.diff(texts.starts).max() + 2 * simd.VECTOR_BYTES, np.uint8)
    _best_sites(texts, tables, row, bests, best)
    return best


@kernel
def _best_sites(
    texts: PairedLetters, tables: PenaltyTables, row: np.ndarray, bests: np.ndarray, best: BestSites
) -> None:
    """`bests` is for one motif in the sequences of a tile."""
    starts, first, keeps_sites = texts.starts, 0, best.offsets.shape[1] > 0
    while first < len(texts.turns):
        stop, tile = first + 1, starts[first]
        while stop < len(texts.turns) and starts[stop] - tile < _TILE:
            stop += 1
        for motif in range(len(best.tallies)):
            bests[: stop - first] = NO_SITE
            for matrix in range(tables.firsts[motif], tables.firsts[motif + 1]):
                _score(
                    texts, tile, starts[stop], tables.penalties[matrix], tables.widths[matrix], row
                )
                for sequence in range(first, stop):
                    start, end = starts[sequence] - tile, starts[sequence + 1] - tile
                    least = _least(row, start, end, bests)
                    if keeps_sites and least < bests[sequence - first]:
                        at = _first_equal(row, texts.turns[sequence] - tile, end, least)
                        at = _first_equal(row, start, end, least) if at >= end else at
                        best.offsets[motif, sequence] = at - start
                    bests[sequence - first] = min(bests[sequence - first], least)
            for sequence in range(first, stop):
                best.tallies[motif, bests[sequence - first]] += 1
                if keeps_sites:
                    best.penalties[motif, sequence] = bests[sequence - first]
        first = stop


@inline
def _score(
    texts: PairedLetters, start: int, stop: int, tables: np.ndarray, width: int, row: np.ndarray
) -> None:
    nothing, forward, reverse = simd.splat(row, NO_SITE), tables[0], tables[len(tables) - 1]
    for at in range(start, stop, simd.VECTOR_BYTES):
        ours = theirs = simd.splat(row, 0)
        for pair in range((width + 1) >> 1):
            bases = simd.load(texts.pairs, at + 2 * pair)
            ours = simd.add_saturating(ours, simd.lookup(forward[np.uint64(pair)], bases))
            theirs = simd.add_saturating(theirs, simd.lookup(reverse[np.uint64(pair)], bases))
        better = simd.where(ours < theirs, ours, theirs)
        simd.store(
            row, at - start, simd.where(simd.load(texts.clear, at) >= width, better, nothing)
        )


@inline
def _least(row: np.ndarray, start: int, end: int, wide: np.ndarray) -> int:
    """`wide` only lends its type."""
    least = simd.splat(wide, NO_SITE)
    for at in range(start, end, simd.lanes(wide)):
        penalties = simd.load_bytes(row, at)
        is_inside = simd.lane_numbers(wide) < min(end - at, simd.lanes(wide))
        least = simd.where(is_inside & (penalties < least), penalties, least)
    return -simd.largest(simd.splat(wide, 0) - least)


@inline
def _first_equal(row: np.ndarray, start: int, end: int, value: int) -> int:
    """At or past the `end` if there is none."""
    for at in range(start, end, simd.VECTOR_BYTES):
        equal = simd.bits(simd.load(row, at) == value)
        if equal:
            return at + simd.lowest_bit(equal)
    return end
