"""The tuple engine: a depth-first search over stacks of l-mers, one from each sequence.

Pushing an l-mer filters the other sequences' rows, and the search backs up when too few rows are
left for a quorum. It always branches on the shortest row: on each of its l-mers, and then on
leaving that sequence out. A deep stack has few common neighbours; they are listed and tested.

Repeats can make branching dearer than listing. So a stack whose subtree has already cost more
than listing its neighbours would is listed on the spot.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.cpu import neighbours, stack
from gpumotif.compute.cpu.hamming import has_neighbour
from gpumotif.compute.cpu.neighbours import Neighbours
from gpumotif.compute.cpu.stack import Stack
from gpumotif.compute.native import Fixed, inline, kernel, simd
from gpumotif.compute.units import ROW_COUNT_SHIFT, STACK_DEPTH, Anchors, root_rows
from gpumotif.compute.words import MotifProblem

_WORK_PER_CALL = 4_000_000  # in steps of roughly a vector each: some hundredths of a second
_FOUND_PER_CALL = 65_536
_WORK_WORTH_A_BOUND = 4_000
_START_BITS = (1 << ROW_COUNT_SHIFT) - 1


class Search(NamedTuple):
    """Arrays indexed [t] belong to the stack of t members."""

    words: np.ndarray  # [plane, word] the windows, then the filtered rows of every stack
    rows: np.ndarray  # [t, row]
    first_row: np.ndarray  # [t] the one being branched on; those before it are left out
    row_count: np.ndarray  # [t]
    branch: np.ndarray  # [t] the next l-mer of the first row
    end: np.ndarray  # [t] of its rows in `words`
    due: np.ndarray  # [t] the value of `work` at which listing is next considered
    bounded: np.ndarray  # [t] whether `due` comes from the size of the neighbourhood
    size: np.ndarray  # one number: t
    work: np.ndarray  # one number
    units: np.ndarray  # the next one, and the end
    stripes: np.ndarray  # the current anchor's first, and its end


def tuple_search(problem: MotifProblem, anchors: Anchors, units: range) -> Iterator[np.ndarray]:
    windows = problem.windows
    planes, starts = windows.planes, windows.starts
    words = np.empty(
        (len(planes), int(starts[-1]) * (STACK_DEPTH + 1) + simd.PADDING), planes.dtype
    )
    words[:, : starts[-1]] = planes[:, : starts[-1]]
    rows = np.empty((STACK_DEPTH + 1, len(anchors.rows)), np.int64)
    rows[0] = root_rows(problem, anchors)
    first_row, row_count, branch, end, due, bounded = np.zeros((6, STACK_DEPTH + 1), np.int64)
    row_count[0], end[0] = len(anchors.rows), starts[-1]
    size, work = np.zeros((2, 1), np.int64)
    to_do, stripes = np.array([[units.start, units.stop], [0, 0]])
    search = Search(
        words, rows, first_row, row_count, branch, end, due, bounded, size, work, to_do, stripes
    )
    members = stack.allocate(planes)
    listing = neighbours.allocate(planes, windows.length, windows.letters)
    found = np.empty((_FOUND_PER_CALL, len(planes)), planes.dtype)
    while size[0] or to_do[0] < to_do[1]:
        count = _advance(problem, anchors, search, members, listing, Fixed(len(planes)), found)
        yield found[:count].T.copy()


@kernel
def _advance(
    problem: MotifProblem,
    anchors: Anchors,
    search: Search,
    members: Stack,
    listing: Neighbours,
    planes: int,
    found: np.ndarray,
) -> int:
    """Search on until it is time to report back. Returns the number of motifs in `found`."""
    size, count, deadline = search.size[0], 0, search.work[0] + _WORK_PER_CALL
    while search.work[0] < deadline and count < len(found):
        if listing.column[0] >= 0:
            is_neighbour, steps = neighbours.next_neighbour(listing, planes, _WORK_PER_CALL)
            search.work[0] += steps
            if is_neighbour and _reaches_quorum(problem, search, size, listing.word, planes):
                for plane in range(planes):
                    found[count, plane] = listing.word[plane]
                count += 1
            size -= listing.column[0] < 0
        elif _should_list(problem, search, members, listing, size, planes):
            listing.column[0] = 0
        else:
            word = (
                _next_branch(problem, anchors, search, size)
                if size
                else _next_anchor(anchors, search)
            )
            if word >= 0:
                stack.push(members, size, search.words, word, planes, problem.windows.length)
                size += _filter_rows(problem, search, members, size, planes)
            elif size:
                size -= 1
            else:
                break
    search.size[0] = size
    return count


@inline
def _next_anchor(anchors: Anchors, search: Search) -> int:
    """Take all the wanted units of the next anchor at once."""
    unit, stop = search.units[0], search.units[1]
    if unit == stop:
        return -1
    anchor = unit // anchors.stripes
    search.units[0] = min(stop, (anchor + 1) * anchors.stripes)
    search.stripes[0] = unit - anchor * anchors.stripes
    search.stripes[1] = search.units[0] - anchor * anchors.stripes
    while anchors.before[search.first_row[0] + 1] <= anchor:
        search.first_row[0] += 1
    row = search.first_row[0]
    return int((search.rows[0, row] & _START_BITS) + anchor - anchors.before[row])


@inline
def _next_branch(problem: MotifProblem, anchors: Anchors, search: Search, size: int) -> int:
    while size + search.row_count[size] - search.first_row[size] >= problem.quorum:
        row, branch = search.rows[size, search.first_row[size]], search.branch[size]
        search.branch[size] += 1
        if branch == row >> ROW_COUNT_SHIFT:
            search.first_row[size] += 1
            search.branch[size] = 0
        elif size > 1 or search.stripes[0] <= branch % anchors.stripes < search.stripes[1]:
            return int((row & _START_BITS) + branch)
    return -1


@inline
def _filter_rows(
    problem: MotifProblem, search: Search, members: Stack, size: int, planes: int
) -> bool:
    """Make the rows of the stack that has just grown from `size`. False if too few are left."""
    parents = search.rows[size, search.first_row[size] + 1 : search.row_count[size]]
    spare, end, kept = size + 1 + len(parents) - problem.quorum, search.end[size], 0
    for row in parents:
        start, count = row & _START_BITS, row >> ROW_COUNT_SHIFT
        stop = stack.filter_row(
            members, size + 1, search.words, start, start + count, end, planes, problem.mismatches
        )
        search.work[0] += 2 * size + 2 + count // 4
        if stop > end:
            search.rows[size + 1, kept] = (stop - end) << ROW_COUNT_SHIFT | end
            kept, end = kept + 1, stop
        else:
            spare -= 1
            if spare < 0:
                return False
    _sort(search.rows[size + 1, :kept])
    search.row_count[size + 1], search.end[size + 1] = kept, end
    search.first_row[size + 1] = search.branch[size + 1] = search.bounded[size + 1] = 0
    search.due[size + 1] = search.work[0] + _WORK_WORTH_A_BOUND
    return True


@inline
def _sort(values: np.ndarray) -> None:
    """Shell sort: insertion sort for the usual twenty rows, yet not quadratic for thousands."""
    gap = len(values) // 8 + 1
    while gap:
        for index in range(gap, len(values)):
            value = values[index]
            while index >= gap and values[index - gap] > value:
                values[index] = values[index - gap]
                index -= gap
            values[index] = value
        gap = max(gap // 3, 1) if gap > 1 else 0


@inline
def _should_list(
    problem: MotifProblem,
    search: Search,
    members: Stack,
    listing: Neighbours,
    size: int,
    planes: int,
) -> bool:
    """Whether to finish this stack by listing its neighbours; if so, `listing` is prepared."""
    must = size == min(STACK_DEPTH, problem.quorum)
    # A lone anchor is shared by several units, which would each list all of its neighbours.
    if not must and (size < 2 or search.work[0] < search.due[size]):
        return False
    neighbours.prepare(listing, members, size, planes, problem.mismatches)
    if must or search.bounded[size]:
        return True
    search.bounded[size] = True
    search.due[size] += int(min(neighbours.size_bound(listing), 1e15))
    return False


@inline
def _reaches_quorum(
    problem: MotifProblem, search: Search, size: int, word: np.ndarray, planes: int
) -> bool:
    rows = search.rows[size, search.first_row[size] : search.row_count[size]]
    needed, left = problem.quorum - size, len(rows)
    for row in rows:
        if not 0 < needed <= left:
            break
        start, count = row & _START_BITS, row >> ROW_COUNT_SHIFT
        needed -= has_neighbour(
            search.words, start, start + count, word, planes, problem.mismatches
        )
        left -= 1
        search.work[0] += 2 + count // 8
    return needed <= 0
