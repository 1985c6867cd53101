"""Hamming distances between packed words: all pairs, and the rows that each candidate covers."""

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.words import MotifProblem


@Operation
def hamming_matrix(left: np.ndarray, right: np.ndarray, /) -> np.ndarray:
    """The distance from each of one set of packed words to each of another, as bytes."""


@Operation
def coverage(problem: MotifProblem, candidates: np.ndarray, /) -> np.ndarray:
    """Each packed candidate's support, or 0 where that is below the quorum."""


@coverage.measuring
def _work_of_coverage(problem: MotifProblem, candidates: np.ndarray) -> int:
    return candidates.shape[1] * int(problem.windows.starts[-1])
