"""The bitmap engine for protein: try every prefix of a motif, and settle all its last residues at once.

Prefixes are not pruned, since a window stays within budget of nearly any. So this suits motifs that are
short, and whose errors are so many that the tuple engine's stacks do not prune either.
"""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.words import MotifProblem, pack

LETTERS = 20
SUFFIX = 4  # a unit is all the other residues, read as a number with the first lowest
LONGEST = 14


def padded_length(problem: MotifProblem) -> int:
    """Shorter motifs are searched as if they, and every window, went on with the first letter."""
    return max(problem.windows.length, SUFFIX)


def unit_count(problem: MotifProblem) -> int:
    return int(LETTERS ** (padded_length(problem) - SUFFIX))


def as_rows(problem: MotifProblem, found: np.ndarray) -> np.ndarray:
    """From rows of (a motif's number, its support), without those whose padding has other letters."""
    length = problem.windows.length
    numbers, support = found[found[:, 0] < LETTERS**length].astype(np.int64).T
    letters = numbers[:, None] // LETTERS ** np.arange(length) % LETTERS
    words = pack(letters.astype(np.uint8), len(problem.windows.planes))
    return np.column_stack([words.T, support]).astype(np.uint64)


@Operation
def residue_search(problem: MotifProblem, units: range, /) -> Iterator[np.ndarray]:
    """The motifs under some prefixes, as rows of their planes and their support."""
