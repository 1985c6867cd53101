"""How the exact engines' searches fall into numbered work units, the same on every backend."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.words import MotifProblem

BLOCK_LETTERS = 8  # the bitmap engine settles the last eight letters of all motifs at once
STACK_DEPTH = 8  # the tuple engine's most l-mers at a time: their budgets fill 64 bits
ROWS_WORTH_KEEPING = 12  # under a pair, it looks for sites in no more than these lightest rows
ROW_BITS = 24  # rows sort as `weight << 24 | row`; the order decides what a stripe holds
MOST_SLACK = 15  # a window weighs 2 ** slack, up to this
_DEEPEST_UNIT = 12
_MOST_STRIPES = 64
_UNITS_TO_FILL_A_GPU = 65_536


def padded_length(problem: MotifProblem) -> int:
    """Short motifs are searched as if they, and every window, went on with As."""
    return max(problem.windows.length, BLOCK_LETTERS + 1)


def prefix_depth(problem: MotifProblem) -> int:
    """A bitmap unit is a motif prefix of this length, read as a number in base 4."""
    return min(padded_length(problem) - BLOCK_LETTERS - 1, _DEEPEST_UNIT)


def without_padding(problem: MotifProblem, found: np.ndarray) -> np.ndarray:
    """Those rows (low plane, high plane, support) whose padding is all As."""
    if problem.windows.length == padded_length(problem):
        return found
    return found[(found[:, 0] | found[:, 1]) >> np.uint64(problem.windows.length) == 0]


class Anchors(NamedTuple):
    """A motif misses at most n - q rows, so it is near a window of the n - q + 1 shortest.

    Those windows are the anchors. Unit `anchor * stripes + s` pairs one with every `stripes`-th of
    the windows that can come second, from the s-th on.
    """

    rows: np.ndarray  # the rows that are not empty, shortest first
    before: np.ndarray  # the number of anchors in the rows before each of them
    stripes: int
    units: int


def plan_anchors(problem: MotifProblem) -> Anchors:
    sizes = np.diff(problem.windows.starts)
    rows = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :]
    before = np.append(0, np.cumsum(sizes[rows[: max(len(rows) - problem.quorum + 1, 0)]]))
    anchors = int(before[-1])
    wanted = _UNITS_TO_FILL_A_GPU // max(anchors, 1) if problem.quorum > 1 else 1
    stripes = max(1, min(wanted, _MOST_STRIPES, anchors // 8))
    return Anchors(rows, before, stripes, anchors * stripes)
