"""Which of the 65,536 eight-letter suffixes complete a prefix into a motif.

The input is one list of entries for each sequence: `budget << 28 | letters`, two bits a letter and
the last letter lowest. A suffix suits a sequence if it is within budget of one of its entries.

While many suffixes are alive, each sequence's Hamming balls are painted into a bitmap, which is
ANDed into the living ones (`suffix_bitmap`). The last few are tested one by one. When the balls
are so small that a bitmap would be nearly empty, their members are tallied instead.
"""

import functools
from typing import NamedTuple

import numpy as np

from gpumotif.compute.bitmap import BLOCK_LETTERS, suffix_bitmap
from gpumotif.compute.bitmap.suffix_bitmap import Bitmap
from gpumotif.compute.native import inline, simd
from gpumotif.compute.native.buffers import aligned_zeros

SUFFIXES = 4**BLOCK_LETTERS
PACKED_LETTERS = 14
BUDGET_SHIFT = 28
_PAIRS = BLOCK_LETTERS // 2
_OVERDRAWN = 15  # what a budget of 0 wraps round to
_FEW_SURVIVORS = 56  # testing this many costs about as much as painting a list
_TALLIES_PER_BITMAP = 300  # likewise for ball members
_MOST_LISTS_TO_SORT = 64


class Block(NamedTuple):
    bitmap: Bitmap
    survivors: np.ndarray
    support: np.ndarray  # of each survivor, if it suits every list not yet seen
    order: np.ndarray  # the lists, most selective first
    weights: np.ndarray
    sparse: np.ndarray  # one flag: tally rather than paint
    by_budget: np.ndarray  # [min(budget, 3), entry] one list's entries
    pairs: np.ndarray  # [pair of letters, entry] one list again, in bytes
    budgets: np.ndarray
    pair_distances: np.ndarray  # [pair of letters, another]
    tallies: np.ndarray  # [suffix] stamp of the last list it suited << 32 | lists suited
    stamp: np.ndarray  # one number
    flips: np.ndarray  # every suffix, by distance from AAAAAAAA; XOR moves that ball anywhere
    ball_sizes: np.ndarray  # [radius]


def allocate(rows: int, longest_row: int, quorum: int) -> Block:
    flips, ball_sizes = _balls()
    room = (longest_row // simd.PADDING + 2) * simd.PADDING
    return Block(
        suffix_bitmap.allocate(rows - quorum, room),
        survivors=np.empty(SUFFIXES + 1, np.uint16),
        support=np.empty(SUFFIXES + 1, np.int32),
        order=np.empty(rows, np.int32),
        weights=np.empty(rows, np.int64),
        sparse=np.zeros(1, np.uint8),
        by_budget=np.empty((4, room), np.uint32),
        pairs=aligned_zeros((_PAIRS, room), np.int8),
        budgets=aligned_zeros((room,), np.int8),
        pair_distances=_distances(np.arange(16)[:, None] ^ np.arange(16)),
        tallies=np.zeros(SUFFIXES, np.int64),
        stamp=np.zeros(1, np.int64),
        flips=flips,
        ball_sizes=ball_sizes,
    )


def _distances(flips: np.ndarray) -> np.ndarray:
    return np.bitwise_count((flips | flips >> 1) & 0x5555)


@functools.cache
def _balls() -> tuple[np.ndarray, np.ndarray]:
    distances = _distances(np.arange(SUFFIXES, dtype=np.uint16))
    sizes = np.cumsum(np.bincount(distances, minlength=PACKED_LETTERS + 1))
    return np.argsort(distances, kind="stable").astype(np.uint16), sizes


@inline
def charge(entries: simd.Vector, letters_left: int, letter: int) -> simd.Vector:
    """Take one from the budget of each entry whose next letter is not `letter`."""
    shift = 2 * (letters_left - 1)
    return simd.where(
        entries & 3 << shift == letter << shift, entries, entries - (1 << BUDGET_SHIFT)
    )


@inline
def within_budget(entries: simd.Vector) -> simd.Vector:
    return entries < _OVERDRAWN << BUDGET_SHIFT


@inline
def plan(block: Block, entries: np.ndarray, starts: np.ndarray, quorum: int) -> None:
    """Weigh the lists, nine letters from the end, for the four blocks that follow from them."""
    lists, volume = len(starts) - 1, 0
    for index in range(lists):
        # A ball grows about eightfold with each unit of budget.
        weights, one = simd.splat(entries, 0), simd.splat(entries, 1)
        for at in range(starts[index], starts[index + 1], simd.lanes(entries)):
            inside = simd.lane_numbers(entries) < starts[index + 1] - at
            budgets = simd.load(entries, at) >> BUDGET_SHIFT
            budgets = simd.where(budgets < 5, budgets, simd.splat(entries, 5))
            weights = simd.where(inside, weights + (one << budgets + budgets + budgets), weights)
        volume += simd.total(weights)
        block.weights[index] = simd.total(weights) * _MOST_LISTS_TO_SORT + index
        block.order[index] = index
    block.sparse[0] = volume < _TALLIES_PER_BITMAP * (lists - quorum + 1)
    if lists <= _MOST_LISTS_TO_SORT:
        for index in range(lists):
            lighter = 0
            for other in range(lists):
                lighter += block.weights[other] < block.weights[index]
            block.order[lighter] = index


@inline
def settle(block: Block, entries: np.ndarray, starts: np.ndarray, letter: int, quorum: int) -> int:
    """Leave the suffixes that can follow `letter` in `block.survivors`, and return their number."""
    lists = len(starts) - 1
    if block.sparse[0]:
        return _tally(block, entries, starts, letter, quorum)
    seen, alive = 0, SUFFIXES
    suffix_bitmap.revive(block.bitmap, lists - quorum)
    while seen < lists and alive > _FEW_SURVIVORS:
        _paint(block, entries, starts[block.order[seen]], starts[block.order[seen] + 1], letter)
        alive = suffix_bitmap.absorb(block.bitmap, seen, lists - quorum)
        seen += 1
    alive = suffix_bitmap.list_alive(block.bitmap, lists, quorum, block.survivors, block.support)
    while seen < lists and alive:
        size = _unpack(
            block, entries, starts[block.order[seen]], starts[block.order[seen] + 1], letter
        )
        alive = _test_survivors(block, size, alive, quorum)
        seen += 1
    return alive


@inline
def _paint(block: Block, entries: np.ndarray, start: int, stop: int, letter: int) -> None:
    """Sorting the entries by budget first keeps the painting loops free of branches."""
    zeros = ones = twos = others = 0
    for at in range(start, stop, simd.lanes(entries)):
        charged = charge(simd.load(entries, at), BLOCK_LETTERS + 1, letter)
        left = simd.bits(within_budget(charged)) & simd.first_bits(stop - at)
        zeros, left = _set_aside(block.by_budget[0], zeros, charged, left, 0)
        ones, left = _set_aside(block.by_budget[1], ones, charged, left, 1)
        twos, left = _set_aside(block.by_budget[2], twos, charged, left, 2)
        simd.store_selected(block.by_budget[3], others, charged, left)
        others += simd.popcount(left)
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
def _set_aside(
    pile: np.ndarray, size: int, entries: simd.Vector, left: int, budget: int
) -> tuple[int, int]:
    chosen = simd.bits(entries < budget + 1 << BUDGET_SHIFT) & left
    simd.store_selected(pile, size, entries, chosen)
    return size + simd.popcount(chosen), left ^ chosen


@inline
def _unpack(block: Block, entries: np.ndarray, start: int, stop: int, letter: int) -> int:
    """Put one list, charged for `letter`, into `block.pairs` and `block.budgets`."""
    pile, size = block.by_budget[0], 0
    for at in range(start, stop, simd.lanes(entries)):
        charged = charge(simd.load(entries, at), BLOCK_LETTERS + 1, letter)
        size, _ = _set_aside(pile, size, charged, simd.first_bits(stop - at), PACKED_LETTERS)
    for at in range(0, size, simd.lanes(pile)):
        charged = simd.load(pile, at)
        for pair in range(_PAIRS):
            simd.store(block.pairs[pair], at, charged >> 4 * pair & 15)
        simd.store(block.budgets, at, charged >> BUDGET_SHIFT)
    simd.store(block.budgets, size, simd.splat(block.budgets, -1))
    return size


@inline
def _test_survivors(block: Block, size: int, alive: int, quorum: int) -> int:
    kept = 0
    for index in range(alive):
        suffix, suited = block.survivors[index], 0
        for at in range(0, size, simd.lanes(block.budgets)):
            left = simd.load(block.budgets, at)
            for pair in range(_PAIRS):
                left -= simd.lookup(
                    block.pair_distances[suffix >> 4 * pair & 15], simd.load(block.pairs[pair], at)
                )
            suited |= simd.bits(left >= 0)
        support = block.support[index] - (suited == 0)
        block.survivors[kept], block.support[kept] = suffix, support
        kept += support >= quorum
    return kept


@inline
def _tally(block: Block, entries: np.ndarray, starts: np.ndarray, letter: int, quorum: int) -> int:
    """Stamps only grow, so a tally from an earlier block counts as zero and none is ever cleared."""
    if block.stamp[0] >= 2**30:
        block.tallies[:], block.stamp[0] = 0, 0
    stale, alive = block.stamp[0], 0
    for index in range(len(starts) - 1):
        stamp = stale + index + 1
        for entry in entries[starts[index] : starts[index + 1]]:
            budget = (entry >> BUDGET_SHIFT) - (entry >> 2 * BLOCK_LETTERS & 3 != letter)
            for flip in block.flips[: block.ball_sizes[budget] if budget >= 0 else 0]:
                suffix = (entry ^ flip) & SUFFIXES - 1
                last = block.tallies[suffix] >> 32
                suited = (block.tallies[suffix] & 0xFFFFFFFF) * (last > stale) + (last != stamp)
                block.tallies[suffix] = stamp << 32 | suited
                if suited == quorum and last != stamp:
                    block.survivors[alive] = suffix
                    alive += 1
    block.stamp[0] += len(starts)
    for index in range(alive):
        block.support[index] = block.tallies[block.survivors[index]] & 0xFFFFFFFF
    return alive
