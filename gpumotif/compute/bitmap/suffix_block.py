"""Which of the 65,536 eight-letter suffixes complete a prefix into a motif.

The input is one list of entries for each sequence. A suffix suits a sequence if it is within budget of
one of its entries.

While many suffixes are alive, each sequence's Hamming balls are painted into a bitmap, which is
ANDed into the living ones (`suffix_bitmap`). The last few are tested one by one. When the balls
are so small that a bitmap would be nearly empty, their members are tallied instead (`suffix_tally`).

A prefix's four blocks differ in one letter. A window that has another letter there has a smaller ball,
which lies within its larger one. So all the smaller balls are painted once for the four, and each block
adds only the larger balls of the windows that have its letter.

Effort is counted in nanoseconds of a typical core.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.bitmap import BLOCK_LETTERS, suffix_bitmap, suffix_tally
from gpumotif.compute.bitmap.entries import (
    BUDGET_SHIFT,
    PACKED_LETTERS,
    SUFFIXES,
    charge,
    set_aside,
    within_budget,
)
from gpumotif.compute.bitmap.suffix_bitmap import Bitmap
from gpumotif.compute.bitmap.suffix_tally import SuffixTally
from gpumotif.compute.native import inline, simd
from gpumotif.compute.native.buffers import aligned_zeros

_FEW_SURVIVORS = 90  # testing this many costs about as much as painting a list
# Efforts: to paint and absorb a list, for each ball member that is tallied or counted, and to read the counts.
_PER_BITMAP, _PER_TALLY, _PER_COUNT, _PER_COUNTS = 900, 3, 1, 6_000
_MOST_LISTS_TO_SORT = 64
_MOST_SHARED = 32
_MEMBERS_WORTH_SHARING = 10_000  # in a list; fewer are painted sooner than a bitmap is saved
_NO_LETTER = 4


class SuffixBlock(NamedTuple):
    bitmap: Bitmap
    survivors: np.ndarray
    support: np.ndarray  # of each survivor, if it suits every list not yet seen
    order: np.ndarray  # the lists, most selective first
    weights: np.ndarray
    members: np.ndarray  # [budget nine letters from the end] of its ball in one block, on average
    volume: np.ndarray  # one number: about how many members all the balls have
    effort: np.ndarray  # one number
    by_budget: np.ndarray  # [min(budget, 3), entry] one list's entries
    # One list again, in bytes: the low bits of each entry's letters, their high bits, and its budget.
    low_bits: np.ndarray
    high_bits: np.ndarray
    budgets: np.ndarray
    tally: SuffixTally
    # [list in `order`, word] the smaller balls, as `suffix_bitmap.save` leaves them. The last stays empty.
    shared: np.ndarray
    shared_count: np.ndarray  # one number: the lists that are there for this prefix
    matching: np.ndarray  # one list's entries that have the block's letter


def allocate(rows: int, longest_row: int, quorum: int) -> SuffixBlock:
    room = (longest_row // simd.PADDING + 2) * simd.PADDING
    return SuffixBlock(
        suffix_bitmap.allocate(rows - quorum, room),
        survivors=np.empty(SUFFIXES + 1, np.uint16),
        support=np.empty(SUFFIXES + 1, np.int32),
        order=np.empty(rows, np.int32),
        weights=np.empty(rows, np.int64),
        members=_mean_ball_sizes(),
        volume=np.zeros(1, np.int64),
        effort=np.zeros(1, np.int64),
        by_budget=np.empty((4, room), np.uint32),
        low_bits=aligned_zeros((room,), np.int8),
        high_bits=aligned_zeros((room,), np.int8),
        budgets=aligned_zeros((room,), np.int8),
        tally=suffix_tally.allocate(),
        shared=aligned_zeros((_MOST_SHARED + 1, SUFFIXES // 32), np.uint32),
        shared_count=np.zeros(1, np.int64),
        matching=np.empty(room, np.uint32),
    )


def _mean_ball_sizes() -> np.ndarray:
    letters = BLOCK_LETTERS + 1
    spheres = [math.comb(letters, radius) * 3**radius for radius in range(32)]
    return (np.cumsum(spheres) // 4 + 1).astype(np.uint32)


@inline
def plan(block: SuffixBlock, entries: np.ndarray, starts: np.ndarray) -> None:
    """Weigh the lists, nine letters from the end, for the four blocks that follow from them."""
    lists, volume = len(starts) - 1, 0
    for index in range(lists):
        weights = simd.splat(entries, 0)
        for at in range(starts[index], starts[index + 1], simd.lanes(entries)):
            inside = simd.lane_numbers(entries) < starts[index + 1] - at
            members = simd.wide_lookup(block.members, simd.load(entries, at) >> BUDGET_SHIFT)
            weights = simd.where(inside, weights + members, weights)
        volume += simd.total(weights)
        block.weights[index] = simd.total(weights) * _MOST_LISTS_TO_SORT + index
        block.order[index] = index
    block.volume[0] = volume
    block.shared_count[0] = 0
    block.effort[0] += (starts[-1] - starts[0]) // 2 + 8 * lists
    if lists <= _MOST_LISTS_TO_SORT:
        for index in range(lists):
            lighter = 0
            for other in range(lists):
                lighter += block.weights[other] < block.weights[index]
            block.order[lighter] = index


@inline
def settle(
    block: SuffixBlock, entries: np.ndarray, starts: np.ndarray, letter: int, quorum: int
) -> int:
    """Leave the suffixes that can follow `letter` in `block.survivors`, and return their number."""
    lists, volume, size = len(starts) - 1, block.volume[0], starts[-1] - starts[0]
    by_bitmap, by_counts = _PER_BITMAP * (lists - quorum + 1), _PER_COUNTS + _PER_COUNT * volume
    by_tally = _PER_TALLY * volume + 8 * size
    if by_counts < min(by_bitmap, by_tally):
        alive = suffix_tally.count_balls(
            block.tally, entries, starts[0], starts[-1], letter, quorum, block.survivors
        )
        by_checks = min(alive, 1) * (size + lists) + alive * (volume // 256 + 2 * quorum)
        block.effort[0] += by_counts + size
        if by_checks < min(by_bitmap, by_tally) and alive < SUFFIXES:
            block.effort[0] += by_checks
            return _checked(block, entries, starts, letter, quorum, alive)
    if by_tally < by_bitmap:
        block.effort[0] += by_tally
        return suffix_tally.tally_exactly(
            block.tally, entries, starts, letter, quorum, block.survivors, block.support
        )
    seen, alive = 0, SUFFIXES
    is_worth_sharing = lists == quorum and volume > _MEMBERS_WORTH_SHARING * lists
    suffix_bitmap.revive(block.bitmap, lists - quorum)
    while seen < lists and alive > _FEW_SURVIVORS:
        own = entries[starts[block.order[seen]] : starts[block.order[seen] + 1]]
        is_shared = is_worth_sharing and seen < _MOST_SHARED
        shared = block.shared[seen if is_shared else _MOST_SHARED]
        if is_shared and seen == block.shared_count[0]:
            _paint(block, own, _NO_LETTER)
            suffix_bitmap.save(block.bitmap, shared)
            block.shared_count[0] += 1
            block.effort[0] += 200
        if is_shared:
            own = block.matching[: _with_letter(block, own, letter)]
        _paint(block, own, letter)
        alive = suffix_bitmap.absorb(block.bitmap, shared, seen, lists - quorum)
        block.effort[0] += 250 + 60 * len(block.bitmap.misses) // len(block.bitmap.alive)
        seen += 1
    alive = suffix_bitmap.list_alive(block.bitmap, lists, quorum, block.survivors, block.support)
    while seen < lists and alive:
        size = _unpack(
            block, entries, starts[block.order[seen]], starts[block.order[seen] + 1], letter
        )
        block.effort[0] += 30 + size + alive * (2 + size // 32)
        alive = _test_survivors(block, size, alive, quorum)
        seen += 1
    return alive


@inline
def _checked(
    block: SuffixBlock,
    entries: np.ndarray,
    starts: np.ndarray,
    letter: int,
    quorum: int,
    alive: int,
) -> int:
    if alive:
        suffix_tally.check_suspects(
            block.tally, entries, starts, letter, block.survivors[:alive], block.support
        )
    kept = 0
    for index in range(alive):
        block.survivors[kept], block.support[kept] = block.survivors[index], block.support[index]
        kept += block.support[kept] >= quorum
    return kept


@inline
def _with_letter(block: SuffixBlock, entries: np.ndarray, letter: int) -> int:
    """Put those entries in `block.matching`, and return their number."""
    size = 0
    for at in range(0, len(entries), simd.lanes(entries)):
        some = simd.load(entries, at)
        has_letter = simd.bits(some & 3 << 2 * BLOCK_LETTERS == letter << 2 * BLOCK_LETTERS)
        chosen = has_letter & simd.first_bits(len(entries) - at)
        simd.store_selected(block.matching, size, some, chosen)
        size += simd.popcount(chosen)
    block.effort[0] += len(entries) // 4
    return size


@inline
def _paint(block: SuffixBlock, entries: np.ndarray, letter: int) -> None:
    """Sorting the entries by budget first keeps the painting loops free of branches."""
    zeros = ones = twos = others = 0
    for at in range(0, len(entries), simd.lanes(entries)):
        charged = charge(simd.load(entries, at), BLOCK_LETTERS + 1, letter)
        left = simd.bits(within_budget(charged)) & simd.first_bits(len(entries) - at)
        zeros, left = set_aside(block.by_budget[0], zeros, charged, left, 0)
        ones, left = set_aside(block.by_budget[1], ones, charged, left, 1)
        twos, left = set_aside(block.by_budget[2], twos, charged, left, 2)
        simd.store_selected(block.by_budget[3], others, charged, left)
        others += simd.popcount(left)
    block.effort[0] += len(entries) + zeros + 6 * ones + 14 * twos + 24 * others
    for entry in block.by_budget[3, :others]:
        suffix_bitmap.paint_ball(block.bitmap, entry, entry >> BUDGET_SHIFT)
    for entry in block.by_budget[2, :twos]:
        suffix_bitmap.paint_rows(block.bitmap, entry, 2)
    for entry in block.by_budget[1, :ones]:
        suffix_bitmap.paint_rows(block.bitmap, entry, 1)
    # Single bits go last: a vector load stalls behind a narrower store to its line.
    suffix_bitmap.paint_bits(block.bitmap, block.by_budget[0], zeros, 0)
    suffix_bitmap.paint_bits(block.bitmap, block.by_budget[1], ones, 1)
    suffix_bitmap.paint_bits(block.bitmap, block.by_budget[2], twos, 2)


@inline
def _unpack(block: SuffixBlock, entries: np.ndarray, start: int, stop: int, letter: int) -> int:
    """Put one list, charged for `letter`, into the block's bytes."""
    pile, size = block.by_budget[0], 0
    for at in range(start, stop, simd.lanes(entries)):
        charged = charge(simd.load(entries, at), BLOCK_LETTERS + 1, letter)
        size, _ = set_aside(pile, size, charged, simd.first_bits(stop - at), PACKED_LETTERS)
    for at in range(0, size, simd.lanes(pile)):
        charged = simd.load(pile, at)
        low_bits, high_bits = _planes(charged)
        simd.store(block.low_bits, at, low_bits)
        simd.store(block.high_bits, at, high_bits)
        simd.store(block.budgets, at, charged >> BUDGET_SHIFT)
    simd.store(block.budgets, size, simd.splat(block.budgets, -1))
    return size


@inline
def _planes(suffixes: simd.Vector) -> tuple[simd.Vector, simd.Vector]:
    """In the lowest byte of each, with the eight letters in the same order. It takes a number too."""
    return suffixes & 0x55 | suffixes >> 7 & 0xAA, suffixes >> 1 & 0x55 | suffixes >> 8 & 0xAA


@inline
def _test_survivors(block: SuffixBlock, size: int, alive: int, quorum: int) -> int:
    kept = 0
    for index in range(np.uint64(alive)):
        suffix = block.survivors[index]
        low_bits, high_bits = _planes(suffix)
        all_short = simd.splat(block.budgets, -1)
        at = 0
        while at < size:
            differing = simd.load(block.low_bits, at) ^ low_bits
            differing |= simd.load(block.high_bits, at) ^ high_bits
            all_short &= simd.load(block.budgets, at) - simd.popcount(differing)
            at += simd.VECTOR_BYTES
        support = block.support[index] - (simd.bits(all_short >= 0) == 0)
        block.survivors[np.uint64(kept)] = suffix
        block.support[np.uint64(kept)] = support
        kept += support >= quorum
    return kept
