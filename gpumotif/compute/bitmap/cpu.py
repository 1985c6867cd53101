"""The bitmap engine's walk over motif prefixes.

At each prefix, every sequence has a list of its windows that are still within budget. A branch
ends when fewer than a quorum of lists are left. Eight letters from the end, `suffix_block` takes
over and settles all 65,536 suffixes at once.

An entry is 32 bits. Far from the end it is `index in its row << 6 | budget`. Once the letters
that are left fit, it takes the packed form of `entries.py`, which needs no look-up.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.bitmap import (
    BLOCK_LETTERS,
    Head,
    padded_length,
    prefix_depth,
    suffix_block,
    without_padding,
)
from gpumotif.compute.bitmap.entries import (
    BUDGET_SHIFT,
    PACKED_LETTERS,
    SUFFIXES,
    charge,
    within_budget,
)
from gpumotif.compute.bitmap.suffix_block import SuffixBlock
from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.words import MotifProblem

_INDEX_SHIFT = 6
_EFFORT_PER_CALL = 30_000_000  # nanoseconds; with much less, many threads would queue for the GIL


class PrefixWalk(NamedTuple):
    length: int
    head: Head
    is_wanted: np.ndarray
    unit_depth: int
    first_unit: int
    last_unit: int
    depth: np.ndarray  # one number: -1 once the walk is over
    path: np.ndarray  # [depth] the letter being tried
    list_count: np.ndarray  # [depth]
    starts: np.ndarray  # [depth, list] into `entries`
    rows: np.ndarray  # [depth, list] the sequence that a list belongs to
    entries: np.ndarray  # the lists of every depth, stacked
    effort: np.ndarray  # [depth] spent on reaching it


class BitmapSearch:
    def __init__(
        self, problem: MotifProblem, head: Head, is_wanted: np.ndarray, units: range
    ) -> None:
        length, sizes = padded_length(problem), np.diff(problem.windows.starts)
        depths, windows = length - BLOCK_LETTERS, int(sizes.sum())
        self._problem, self._found = problem, np.empty((2 * SUFFIXES, 3), np.uint64)
        self._block = suffix_block.allocate(len(sizes), int(sizes.max()), problem.quorum)
        self._walk = walk = PrefixWalk(
            length,
            head,
            is_wanted,
            prefix_depth(problem),
            units.start,
            units.stop - 1,
            depth=np.zeros(1, np.int64),
            path=np.full(depths, -1),
            list_count=np.zeros(depths, np.int64),
            starts=np.zeros((depths, len(sizes) + 1), np.int64),
            rows=np.zeros((depths, len(sizes)), np.int32),
            entries=np.zeros(2 * windows + simd.PADDING, np.uint32),
            effort=np.zeros(depths + 1, np.int64),
        )
        _begin(problem, walk)
        walk.effort[0] = 500_000 + 10 * windows
        walk.depth[0] = -1 if not units or walk.list_count[0] < problem.quorum else 0

    def motifs(self, effort_per_call: int) -> Iterator[np.ndarray]:
        while (walk := self._walk).depth[0] >= 0:
            if not _has_room(walk, int(walk.depth[0])):
                self._walk = walk._replace(
                    entries=np.concatenate([walk.entries, np.empty_like(walk.entries)])
                )
            count = _advance(self._problem, self._walk, self._block, effort_per_call, self._found)
            yield without_padding(self._problem, self._found[:count].copy())

    @property
    def has_ended(self) -> bool:
        return bool(self._walk.depth[0] < 0)

    def seconds(self) -> np.ndarray:
        """The effort so far, by depth."""
        return self._walk.effort / 1e9


def bitmap_search(
    problem: MotifProblem, head: Head, is_wanted: np.ndarray, units: range
) -> Iterator[np.ndarray]:
    return BitmapSearch(problem, head, is_wanted, units).motifs(_EFFORT_PER_CALL)


@kernel
def _begin(problem: MotifProblem, walk: PrefixWalk) -> None:
    starts, lists = problem.windows.starts, 0
    budget = walk.head.mismatches if walk.head.letters else problem.mismatches
    for row in range(len(starts) - 1):
        for index in range(starts[row + 1] - starts[row]):
            walk.entries[starts[row] + index] = index << _INDEX_SHIFT | budget
        if starts[row + 1] > starts[row]:
            walk.rows[0, lists] = row
            lists += 1
            walk.starts[0, lists] = starts[row + 1]
    walk.list_count[0] = lists
    if walk.length <= PACKED_LETTERS:
        _pack_entries(problem, walk, 0)


@kernel
def _advance(
    problem: MotifProblem, walk: PrefixWalk, block: SuffixBlock, most_effort: int, found: np.ndarray
) -> int:
    """Walk on until it is time to report back. Returns the number of motifs in `found`."""
    depth, count, effort = walk.depth[0], 0, block.effort
    deadline = effort[0] + most_effort
    while depth >= 0 and effort[0] < deadline and count <= SUFFIXES and _has_room(walk, depth):
        walk.path[depth] += 1
        letter, starts = walk.path[depth], walk.starts[depth, : walk.list_count[depth] + 1]
        below, before = depth + 1, effort[0]
        if letter == 4:
            depth -= 1
        elif depth == len(walk.path) - 1:
            if letter == 0:
                suffix_block.plan(block, walk.entries, starts)
            motifs = suffix_block.settle(block, walk.entries, starts, letter, problem.quorum)
            _spell(walk, block, found[count : count + motifs])
            count += motifs
        elif _leads_to_a_unit(walk, depth):
            size = starts[-1] - starts[0]
            effort[0] += (
                20
                + 5 * len(starts)
                + (size // 3 if walk.length - depth <= PACKED_LETTERS else 2 * size)
            )
            if _descend(problem, walk, depth):
                depth += 1
                walk.path[depth] = -1
        walk.effort[below] += effort[0] - before
    walk.depth[0] = depth
    return count


@inline
def _has_room(walk: PrefixWalk, depth: int) -> bool:
    start, end = walk.starts[depth, 0], walk.starts[depth, walk.list_count[depth]]
    return bool(end + (end - start) + simd.PADDING <= len(walk.entries))


@inline
def _leads_to_a_unit(walk: PrefixWalk, depth: int) -> bool:
    if depth >= walk.unit_depth:
        return True
    prefix = 0
    for column in range(depth + 1):
        prefix = 4 * prefix + walk.path[column]
    if len(walk.is_wanted) == 4 << 2 * depth and not walk.is_wanted[prefix]:
        return False
    rest = 2 * (walk.unit_depth - depth - 1)
    return walk.first_unit >> rest <= prefix <= walk.last_unit >> rest


@inline
def _descend(problem: MotifProblem, walk: PrefixWalk, depth: int) -> bool:
    """Charge the lists for the letter at `depth`. False if too few of them are left."""
    letters_left, letter = walk.length - depth, walk.path[depth]
    starts, parents = walk.starts[depth], walk.list_count[depth]
    end, lists = starts[parents], 0
    walk.starts[depth + 1, 0] = end
    for parent in range(parents):
        row, start, stop = walk.rows[depth, parent], starts[parent], starts[parent + 1]
        if letters_left <= PACKED_LETTERS:
            end = _narrow_packed(walk.entries, start, stop, end, letters_left, letter)
        else:
            end = _narrow_indexed(problem, row, walk.entries, start, stop, end, depth, letter)
        walk.rows[depth + 1, lists] = row
        lists += end > walk.starts[depth + 1, lists]
        walk.starts[depth + 1, lists] = end if lists else starts[parents]
        if lists + parents - parent - 1 < problem.quorum:
            return False
    walk.list_count[depth + 1] = lists
    if depth + 1 == walk.head.letters:
        _pay_the_rest(
            walk,
            depth + 1,
            problem.mismatches - walk.head.mismatches,
            letters_left <= PACKED_LETTERS,
        )
    if letters_left - 1 == PACKED_LETTERS:
        _pack_entries(problem, walk, depth + 1)
    return True


@inline
def _pay_the_rest(walk: PrefixWalk, depth: int, rest: int, is_packed: bool) -> None:
    """Past the head, entries get what was held back of their budgets."""
    for at in range(walk.starts[depth, 0], walk.starts[depth, walk.list_count[depth]]):
        room = PACKED_LETTERS - (walk.entries[at] >> BUDGET_SHIFT)
        walk.entries[at] += min(rest, room) << BUDGET_SHIFT if is_packed else rest


@inline
def _narrow_packed(
    entries: np.ndarray, start: int, stop: int, end: int, letters_left: int, letter: int
) -> int:
    for at in range(start, stop, simd.lanes(entries)):
        charged = charge(simd.load(entries, at), letters_left, letter)
        kept = simd.bits(within_budget(charged)) & simd.first_bits(stop - at)
        simd.store_selected(entries, end, charged, kept)
        end += simd.popcount(kept)
    return end


@inline
def _narrow_indexed(
    problem: MotifProblem,
    row: int,
    entries: np.ndarray,
    start: int,
    stop: int,
    end: int,
    column: int,
    letter: int,
) -> int:
    planes, first = problem.windows.planes, problem.windows.starts[row]
    for entry in entries[start:stop]:
        differs = _letter(planes, first + (entry >> _INDEX_SHIFT), column) != letter
        entries[end] = entry - differs
        end += (entry & simd.first_bits(_INDEX_SHIFT)) >= differs
    return end


@inline
def _letter(planes: np.ndarray, window: int, column: int) -> int:
    return int(
        (np.int64(planes[0, window]) >> column & 1)
        | (np.int64(planes[1, window]) >> column & 1) << 1
    )


@inline
def _pack_entries(problem: MotifProblem, walk: PrefixWalk, depth: int) -> None:
    for index in range(walk.list_count[depth]):
        first = problem.windows.starts[walk.rows[depth, index]]
        for at in range(walk.starts[depth, index], walk.starts[depth, index + 1]):
            window, letters = first + (walk.entries[at] >> _INDEX_SHIFT), 0
            for plane in range(2):
                columns = np.int64(problem.windows.planes[plane, np.uint64(window)]) >> depth
                letters |= (
                    _mirrored_and_spread(int(columns)) >> 2 * (16 - walk.length + depth) << plane
                )
            budget = min(walk.entries[at] & simd.first_bits(_INDEX_SHIFT), PACKED_LETTERS)
            walk.entries[at] = budget << BUDGET_SHIFT | letters


@inline
def _mirrored_and_spread(bits: int) -> int:
    """Bit j of the lowest sixteen becomes bit 30 - 2j."""
    bits = (bits & 0xFF) << 16 | bits >> 8 & 0xFF
    bits = (bits & 0x000F000F) << 8 | bits >> 4 & 0x000F000F
    bits = (bits & 0x03030303) << 4 | bits >> 2 & 0x03030303
    return (bits & 0x11111111) << 2 | bits >> 1 & 0x11111111


@inline
def _spell(walk: PrefixWalk, block: SuffixBlock, found: np.ndarray) -> None:
    """Write the path and each of the block's surviving suffixes as (low plane, high plane, support)."""
    for index in range(len(found)):
        low = high = 0
        for column in range(walk.length):
            if column < len(walk.path):
                letter = walk.path[column]
            else:
                letter = block.survivors[index] >> 2 * (walk.length - 1 - column) & 3
            low |= (letter & 1) << column
            high |= (letter >> 1) << column
        found[index, 0], found[index, 1], found[index, 2] = low, high, block.support[index]
