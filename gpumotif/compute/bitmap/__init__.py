"""The bitmap engine: walk the prefixes of DNA motifs, and settle all the suffixes of each at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.words import MotifProblem

BLOCK_LETTERS = 8  # the bitmap engine settles the last eight letters of all motifs at once
_DEEPEST_UNIT = 12
EVERY_PREFIX = np.ones(1, bool)  # as `is_wanted`


class Head(NamedTuple):
    """Only the windows that have at most so many errors in the first so many letters count."""

    letters: int = 0  # more than `BLOCK_LETTERS` must follow them
    mismatches: int = 0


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


@Operation
def bitmap_search(
    problem: MotifProblem, head: Head, is_wanted: np.ndarray, units: range, /
) -> Iterator[np.ndarray]:
    """The DNA motifs under some prefixes, as rows of (low plane, high plane, support).

    `is_wanted` has an entry for each word of some length up to a unit's. Only motifs that begin with a
    wanted word are sought.
    """
