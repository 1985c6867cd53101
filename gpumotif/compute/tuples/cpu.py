"""The tuple engine: a depth-first search over stacks of l-mers, one from each sequence.

Pushing an l-mer filters the other sequences' rows, and the search backs up when too few rows are
left for a quorum. It always branches on the lightest row: on each of its l-mers, and then on
leaving that sequence out. A deep stack has few common neighbours; they are listed and tested.
Heavy rows seldom prune, so they are dropped, and what is found is a candidate still to be tested.

Repeats can make branching dearer than listing. So a stack whose subtree has already cost more
than listing its neighbours would is listed on the spot.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.depth_first import ROWS_WORTH_KEEPING, STACK_DEPTH, neighbours, rows, stack
from gpumotif.compute.depth_first.neighbours import Neighbours
from gpumotif.compute.depth_first.rows import Rows
from gpumotif.compute.depth_first.stack import Stack
from gpumotif.compute.native import Fixed, inline, kernel
from gpumotif.compute.tuples import Anchors
from gpumotif.compute.word_vectors import FOLDED, HALF_WORD, fold
from gpumotif.compute.words import MotifProblem

_WORK_PER_CALL = 10_000_000  # some hundredths of a second, or many threads would queue for the GIL
_STEPS_PER_LISTING = 1_000_000
_FOUND_PER_CALL = 65_536
_WORK_WORTH_A_BOUND = 4_000


class TupleSearch(NamedTuple):
    """Arrays indexed [t] belong to the stack of t members, as does level t of the rows."""

    rows: Rows
    members: Stack
    listing: Neighbours
    branch: np.ndarray  # [t] the next l-mer of the first row
    due: np.ndarray  # [t] the amount of work at which listing is next considered
    bounded: np.ndarray  # [t] whether `due` comes from the size of the neighbourhood
    size: np.ndarray  # one number: t
    units: np.ndarray  # the next one, and the end
    folded: np.ndarray  # room for a word
    stripes: np.ndarray  # the current anchor's first, and its end
    pushes: np.ndarray  # one number: those so far


def tuple_search(problem: MotifProblem, anchors: Anchors, units: range) -> Iterator[np.ndarray]:
    return candidates(problem, anchors, begin(problem, anchors, units), _WORK_PER_CALL)


def begin(problem: MotifProblem, anchors: Anchors, units: range) -> TupleSearch:
    windows, planes = problem.windows, problem.windows.planes
    branch, due, bounded = np.zeros((3, STACK_DEPTH + 1), np.int64)
    if len(planes) > FOLDED and windows.length <= HALF_WORD:
        windows = windows._replace(planes=np.empty((FOLDED, planes.shape[1]), planes.dtype))
        fold(planes, windows.planes)
    search = TupleSearch(
        rows.allocate(windows, STACK_DEPTH + 1),
        stack.allocate(planes),
        neighbours.allocate(planes, windows.length, windows.letters),
        branch,
        due,
        bounded,
        size=np.zeros(1, np.int64),
        units=np.array([units.start, units.stop]),
        folded=np.zeros(FOLDED, planes.dtype),
        stripes=np.zeros(2, np.int64),
        pushes=np.zeros(1, np.int64),
    )
    search.rows.order[0, : len(anchors.rows)] = anchors.rows
    search.rows.stop[0], search.rows.needed[0] = len(anchors.rows), problem.quorum
    return search


def candidates(
    problem: MotifProblem, anchors: Anchors, search: TupleSearch, work_per_call: int
) -> Iterator[np.ndarray]:
    planes = problem.windows.planes
    found = np.empty((_FOUND_PER_CALL, len(planes)), planes.dtype)
    while search.size[0] or search.units[0] < search.units[1]:
        sizes = Fixed(len(planes)), Fixed(len(search.rows.words))
        yield found[: _advance(problem, anchors, search, *sizes, work_per_call, found)].T.copy()


@kernel
def _advance(
    problem: MotifProblem,
    anchors: Anchors,
    search: TupleSearch,
    planes: int,
    stored: int,
    most_work: int,
    found: np.ndarray,
) -> int:
    """Search on until it is time to report back. Returns the number of candidates in `found`."""
    listing, work = search.listing, search.rows.work
    size, count, deadline = search.size[0], 0, work[0] + most_work
    while work[0] < deadline and count < len(found):
        if listing.column[0] >= 0:
            is_neighbour, steps = neighbours.next_neighbour(listing, planes, _STEPS_PER_LISTING)
            work[0] += steps
            if is_neighbour:
                for plane in range(planes):
                    found[count, plane] = listing.word[plane]
                if stored == FOLDED:
                    fold(listing.word, search.folded)
                own = search.folded if stored == FOLDED else listing.word
                count += rows.hold_sites(search.rows, size, own, stored, problem.mismatches)
            size -= listing.column[0] < 0
        elif _should_list(problem, search, size, planes):
            listing.column[0] = 0
        else:
            word = _next_branch(anchors, search, size) if size else _next_anchor(anchors, search)
            if word >= 0:
                search.pushes[0] += 1
                size += _push(problem, search, size, word, planes, stored)
            elif size:
                size -= 1
            else:
                break
    search.size[0] = size
    return count


@inline
def _next_anchor(anchors: Anchors, search: TupleSearch) -> int:
    """Take all the wanted units of the next anchor at once."""
    unit, stop, first = search.units[0], search.units[1], search.rows.first
    if unit == stop:
        return -1
    anchor = unit // anchors.stripes
    search.units[0] = min(stop, (anchor + 1) * anchors.stripes)
    search.stripes[0] = unit - anchor * anchors.stripes
    search.stripes[1] = search.units[0] - anchor * anchors.stripes
    while anchors.before[first[0] + 1] <= anchor:
        first[0] += 1
    return int(rows.span(search.rows, 0, first[0])[0] + anchor - anchors.before[first[0]])


@inline
def _next_branch(anchors: Anchors, search: TupleSearch, size: int) -> int:
    first = search.rows.first
    while search.rows.stop[size] - first[size] >= search.rows.needed[size]:
        (start, stop), branch = rows.span(search.rows, size, first[size]), search.branch[size]
        search.branch[size] += 1
        if start + branch == stop:
            first[size] += 1
            search.branch[size] = 0
        elif size > 1 or search.stripes[0] <= branch % anchors.stripes < search.stripes[1]:
            return int(start + branch)
    return -1


@inline
def _push(
    problem: MotifProblem, search: TupleSearch, size: int, word: int, planes: int, stored: int
) -> bool:
    """Add a word of the first row to the stack, unless that leaves too few rows."""
    levels, needed = search.rows, search.rows.needed[size] - 1
    stack.push(search.members, size, levels.words, word, planes, stored, problem.windows.length)
    test = search.members, size + 1, stored, problem.mismatches
    if not rows.narrow(
        levels, size, levels.first[size] + 1, needed, stack.sift_by_cost, test, True
    ):
        return False
    if not rows.narrow_again(levels, size + 1, stack.sift_by_pairs, test):
        return False
    rows.sort(levels, size + 1)
    if size and needed > ROWS_WORTH_KEEPING:
        levels.stop[size + 1] -= needed - ROWS_WORTH_KEEPING
        levels.needed[size + 1] = ROWS_WORTH_KEEPING
    search.branch[size + 1] = search.bounded[size + 1] = 0
    search.due[size + 1] = levels.work[0] + _WORK_WORTH_A_BOUND
    return True


@inline
def _should_list(problem: MotifProblem, search: TupleSearch, size: int, planes: int) -> bool:
    """Whether to finish this stack by listing its neighbours; if so, the listing is prepared."""
    must = size == min(STACK_DEPTH, problem.quorum)
    # A lone anchor is shared by several units, which would each list all of its neighbours.
    if not must and (size < 2 or search.rows.work[0] < search.due[size]):
        return False
    neighbours.prepare(search.listing, search.members, size, planes, problem.mismatches)
    if must or search.bounded[size]:
        return True
    search.bounded[size] = True
    search.due[size] += int(min(neighbours.size_bound(search.listing), 1e15))
    return False
