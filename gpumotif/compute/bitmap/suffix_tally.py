"""Settling a block by the members of its Hamming balls, where a bitmap for each list would be nearly empty.

Few members are tallied exactly. Many are counted with no regard to their lists, which is several times
as fast and can only count too many; the suffixes that then reach the quorum are checked together.
"""

import functools
from typing import NamedTuple

import numpy as np

from gpumotif.compute.bitmap import BLOCK_LETTERS
from gpumotif.compute.bitmap.entries import (
    BUDGET_SHIFT,
    PACKED_LETTERS,
    SUFFIXES,
    charge,
    distances,
    set_aside,
    within_budget,
)
from gpumotif.compute.native import inline, simd
from gpumotif.compute.native.buffers import aligned_zeros

_PILE = 1_024
_MOST = 2**16 - 1  # where a count stops


class SuffixTally(NamedTuple):
    tallies: np.ndarray  # [suffix] stamp of the last list it suited << 32 | lists suited
    stamp: np.ndarray  # one number
    counts: np.ndarray  # [suffix] the balls that it is in
    piles: np.ndarray  # some entries, and those of them that have one budget
    suspects: np.ndarray  # [(suffix, the last list it suited), suspect]
    flips: np.ndarray  # every suffix, by distance from AAAAAAAA; XOR moves that ball anywhere
    ball_sizes: np.ndarray  # [radius]


def allocate() -> SuffixTally:
    counts, pile = (
        aligned_zeros((SUFFIXES,), np.uint16),
        np.empty((2, _PILE + simd.PADDING), np.uint32),
    )
    suspects = np.empty((2, SUFFIXES + simd.PADDING), np.uint32)
    return SuffixTally(
        np.zeros(SUFFIXES, np.int64), np.zeros(1, np.int64), counts, pile, suspects, *_balls()
    )


@functools.cache
def _balls() -> tuple[np.ndarray, np.ndarray]:
    apart = distances(np.arange(SUFFIXES, dtype=np.uint16))
    sizes = np.cumsum(np.bincount(apart, minlength=PACKED_LETTERS + 1))
    return np.argsort(apart, kind="stable").astype(np.uint16), sizes


@inline
def tally_exactly(
    tally: SuffixTally,
    entries: np.ndarray,
    starts: np.ndarray,
    letter: int,
    quorum: int,
    survivors: np.ndarray,
    support: np.ndarray,
) -> int:
    """Stamps only grow, so a tally from an earlier block counts as zero and none is ever cleared."""
    tallies = tally.tallies
    if tally.stamp[0] >= 2**30:
        for suffix in range(SUFFIXES):
            tallies[suffix] = tally.stamp[0] = 0
    stale, alive = tally.stamp[0], 0
    for index in range(len(starts) - 1):
        stamp = stale + index + 1
        for entry in entries[starts[index] : starts[index + 1]]:
            budget = (entry >> BUDGET_SHIFT) - (entry >> 2 * BLOCK_LETTERS & 3 != letter)
            for flip in tally.flips[: tally.ball_sizes[budget] if budget >= 0 else 0]:
                suffix = (entry ^ flip) & SUFFIXES - 1
                last = tallies[suffix] >> 32
                suited = (tallies[suffix] & 0xFFFFFFFF) * (last > stale) + (last != stamp)
                tallies[suffix] = stamp << 32 | suited
                if suited == quorum and last != stamp:
                    survivors[alive] = suffix
                    alive += 1
    tally.stamp[0] += len(starts)
    for index in range(alive):
        support[index] = tallies[survivors[index]] & 0xFFFFFFFF
    return alive


@inline
def _pile_up(pile: np.ndarray, entries: np.ndarray, start: int, stop: int, letter: int) -> int:
    """Those that can pay for the letter, each with its distance from `start` above its suffix."""
    size = 0
    for at in range(start, stop, simd.lanes(entries)):
        charged = charge(simd.load(entries, at), BLOCK_LETTERS + 1, letter)
        kept = simd.bits(within_budget(charged)) & simd.first_bits(stop - at)
        places = simd.lane_numbers(entries) + (at - start) << 16
        simd.store_selected(
            pile, size, charged & (15 << BUDGET_SHIFT | SUFFIXES - 1) | places, kept
        )
        size += simd.popcount(kept)
    return size


@inline
def count_balls(
    tally: SuffixTally,
    entries: np.ndarray,
    start: int,
    stop: int,
    letter: int,
    quorum: int,
    survivors: np.ndarray,
) -> int:
    """List the suffixes that are in at least a quorum of balls, and return their number."""
    counts, pile, alike, alive = tally.counts, tally.piles[0], tally.piles[1], 0
    for first in range(start, stop, _PILE):
        living, budget = _pile_up(pile, entries, first, min(first + _PILE, stop), letter), 0
        while living:
            size = left = 0
            for at in range(0, living, simd.lanes(pile)):
                some = simd.load(pile, at)
                size, others = set_aside(
                    alike, size, some, simd.first_bits(min(living - at, simd.lanes(pile))), budget
                )
                simd.store_selected(pile, left, some, others)
                left += simd.popcount(others)
            for flip in tally.flips[: tally.ball_sizes[budget] * (size > 0)]:
                for index in range(size):
                    suffix = np.uint16(alike[index] ^ flip)
                    counts[suffix] += counts[suffix] < _MOST
            living, budget = left, budget + 1
    for at in range(0, SUFFIXES, simd.lanes(counts)):
        enough = simd.bits(simd.load(counts, at) >= min(quorum, _MOST))
        simd.store(counts, at, simd.splat(counts, 0))
        while enough:
            survivors[alive] = at + simd.lowest_bit(enough)
            alive, enough = alive + 1, enough & enough - 1
    return alive


@inline
def check_suspects(
    tally: SuffixTally,
    entries: np.ndarray,
    starts: np.ndarray,
    letter: int,
    survivors: np.ndarray,
    support: np.ndarray,
) -> None:
    """Count the lists that each suits. Most entries have no budget left, and need only a look-up."""
    ranks, suffixes, lasts, pile = (
        tally.counts,
        tally.suspects[0],
        tally.suspects[1],
        tally.piles[0],
    )
    for rank in range(len(survivors)):
        suffixes[rank], lasts[rank], support[rank] = survivors[rank], len(starts), 0
        ranks[survivors[rank]] = rank + 1
    index = 0
    for first in range(starts[0], starts[-1], _PILE):
        living, size = _pile_up(pile, entries, first, min(first + _PILE, starts[-1]), letter), 0
        for entry in pile[:living]:
            pile[np.uint64(size)] = entry
            size += (entry >> BUDGET_SHIFT | ranks[np.uint16(entry)]) > 0
        for entry in pile[:size]:
            at, budget, suffix = (
                first + (entry >> 16 & _PILE - 1),
                entry >> BUDGET_SHIFT,
                entry & SUFFIXES - 1,
            )
            while starts[index + 1] <= at:
                index += 1
            own = ranks[suffix] - 1
            for some in range(
                0 if budget else own, len(survivors) if budget else own + 1, simd.lanes(suffixes)
            ):
                flips = simd.load(suffixes, some) ^ suffix
                near = simd.bits(simd.popcount((flips | flips >> 1) & 0x5555) <= budget)
                near &= simd.first_bits(len(survivors) - some)
                while near:
                    rank = some + simd.lowest_bit(near)
                    support[rank] += lasts[rank] != index
                    lasts[rank], near = index, near & near - 1
    for suffix in survivors:
        ranks[suffix] = 0
