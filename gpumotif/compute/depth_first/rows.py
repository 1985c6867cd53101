"""What a depth-first search knows of the other sequences: their windows that could still be sites.

Each level of the search narrows the rows of the level before it. A row weighs as much as its
windows' common neighbourhoods with the search's state, roughly. Light rows come first, since they
run empty soonest and make the smallest subtrees.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.depth_first import MOST_SLACK, ROW_BITS
from gpumotif.compute.native import inline, simd
from gpumotif.compute.word_vectors import has_neighbour
from gpumotif.compute.words import Windows


class Rows(NamedTuple):
    words: (
        np.ndarray
    )  # [plane, word] the windows, then the rows of each later level, then a draft of one
    starts: np.ndarray  # [level, row] into `words`
    order: np.ndarray  # [level, rank] weight << ROW_BITS | row, ascending
    first: np.ndarray  # [level] the ranks before this one are left out
    stop: np.ndarray  # [level] and so are those from this one on
    needed: np.ndarray  # [level] how many of the rest must hold a site
    end: np.ndarray  # [level] of its rows in `words`
    work: np.ndarray  # one number: steps so far, of roughly a vector each


def allocate(windows: Windows, levels: int) -> Rows:
    """Level 0 has the windows; its order is for the caller to fill in."""
    planes, count, size = windows.planes, len(windows.starts) - 1, int(windows.starts[-1])
    first, stop, needed, end = np.zeros((4, levels), np.int64)
    rows = Rows(
        np.empty((len(planes), (size + simd.PADDING) * (levels + 1)), planes.dtype),
        np.empty((levels, count + 1), np.int64),
        np.empty((levels, count), np.int64),
        first,
        stop,
        needed,
        end,
        work=np.zeros(1, np.int64),
    )
    rows.words[:, :size], rows.starts[0], end[0] = planes[:, :size], windows.starts, size
    return rows


@inline
def span(rows: Rows, level: int, rank: int) -> tuple[int, int]:
    own = np.uint64(level)
    row = rows.order[own, np.uint64(rank)] & (1 << ROW_BITS) - 1
    return rows.starts[own, row], rows.starts[own, row + 1]


@inline
def weight_of(words: np.ndarray, slack: simd.Vector) -> simd.Vector:
    """A neighbourhood at least doubles with each mismatch that is left to spend."""
    most = simd.splat(words, MOST_SLACK)
    return simd.splat(words, 1) << simd.where(slack < most, slack, most)


@inline
def copy_selected(words: np.ndarray, at: int, selected: int, end: int, planes: int) -> int:
    """Append some of a vector of words at `end`, and return the new end."""
    for plane in range(planes):
        simd.store_selected(words[plane], end, simd.load(words[plane], at), selected)
    return int(end + simd.popcount(selected))


@inline
def narrow(
    rows: Rows,
    level: int,
    first: int,
    needed: int,
    sift: Callable[..., Any],
    test: Any,
    is_draft: bool,
) -> bool:
    """Make the next level from the ranks `first` and on, not yet sorted. False if under `needed` rows are left.

    `sift(test, words, start, stop, end)` appends a row's survivors at `end`, and returns the new
    end and their weight.
    """
    words, starts, order, last = (
        rows.words,
        rows.starts[level + 1],
        rows.order[level + 1],
        rows.stop[level],
    )
    spare, end, kept, work = last - first - needed, rows.end[level], 0, 0
    end = words.shape[1] - rows.end[0] - simd.PADDING if is_draft else end
    starts[0] = end
    for rank in range(first, last):
        start, stop = span(rows, level, rank)
        work += 8 + (stop - start >> 2)
        longer, weight = sift(test, words, start, stop, end)
        order[np.uint64(kept)] = (weight & 0xFFFFFFFF) << ROW_BITS | kept
        kept, spare, end = kept + (longer > end), spare - (longer == end), longer
        starts[np.uint64(kept)] = end
        if spare < 0:
            break
    rows.work[0] += work
    rows.first[level + 1], rows.stop[level + 1] = 0, kept
    rows.needed[level + 1], rows.end[level + 1] = needed, end
    return bool(spare >= 0)


@inline
def narrow_again(rows: Rows, level: int, sift: Callable[..., Any], test: Any) -> bool:
    """Finish a level from its draft, by a dearer test, which most failing steps are so spared."""
    words, starts, order, last = rows.words, rows.starts[level], rows.order[level], rows.stop[level]
    spare, start, end, kept = last - rows.needed[level], starts[0], rows.end[level - 1], 0
    starts[0] = end
    for row in range(last):
        stop = starts[np.uint64(row + 1)]
        longer, weight = sift(test, words, start, stop, end)
        order[np.uint64(kept)] = (weight & 0xFFFFFFFF) << ROW_BITS | kept
        kept, spare, start, end = kept + (longer > end), spare - (longer == end), stop, longer
        starts[np.uint64(kept)] = end
        if spare < 0:
            return False
    rows.stop[level], rows.end[level] = kept, end
    return True


@inline
def sort(rows: Rows, level: int) -> None:
    _sort(rows.order[level, : rows.stop[level]])


@inline
def hold_sites(rows: Rows, level: int, word: np.ndarray, planes: int, mismatches: int) -> bool:
    """Whether enough of a level's rows have a window near `word`."""
    needed, rank = rows.needed[level], rows.first[level]
    while 0 < needed <= rows.stop[level] - rank:
        start, stop = span(rows, level, rank)
        needed -= has_neighbour(rows.words, start, stop, word, planes, mismatches)
        rank += 1
        rows.work[0] += 2 + (stop - start) // 8
    return bool(needed <= 0)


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
