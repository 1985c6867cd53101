"""Hamming distances between packed words: all pairs, and the rows that each candidate covers."""

import numpy as np

from gpumotif.compute.backend import Division, Operation
from gpumotif.compute.words import MotifProblem


@Operation
def hamming_matrix(left: np.ndarray, right: np.ndarray, /) -> np.ndarray:
    """The distance from each of one set of packed words to each of another, as bytes."""


@Operation
def coverage(problem: MotifProblem, candidates: np.ndarray, /) -> np.ndarray:
    """Each packed candidate's support, or 0 where that is below the quorum."""


@coverage.dividing
def _by_candidates(problem: MotifProblem, candidates: np.ndarray) -> Division:
    return Division(
        units=candidates.shape[1],
        work=candidates.shape[1] * int(problem.windows.starts[-1]),
        part=lambda some: (problem, candidates[:, some.start : some.stop].copy()),
        join=np.concatenate,
    )
