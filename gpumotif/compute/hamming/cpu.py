"""A vector of words at a time."""

import numpy as np

from gpumotif.compute.native import Fixed, kernel, simd
from gpumotif.compute.native.buffers import padded
from gpumotif.compute.word_vectors import differences, has_neighbour
from gpumotif.compute.words import MotifProblem


def hamming_matrix(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    shape = left.shape[1], right.shape[1]
    distances = np.empty(shape[0] * shape[1] + simd.PADDING, np.uint8)
    _all_pairs(left.T.copy(), padded(right), shape[1], Fixed(len(left)), distances)
    return distances[: -simd.PADDING].reshape(shape)


def coverage(problem: MotifProblem, candidates: np.ndarray) -> np.ndarray:
    support = np.empty(candidates.shape[1], np.int32)
    _coverage(problem, candidates.T.copy(), Fixed(len(candidates)), support)
    return support


@kernel
def _all_pairs(
    left: np.ndarray, right: np.ndarray, columns: int, planes: int, out: np.ndarray
) -> None:
    # A row's last vector spills into the next row, which is written afterwards.
    for row in range(len(left)):
        for at in range(0, columns, simd.lanes(right)):
            simd.store(
                out, row * columns + at, simd.popcount(differences(right, at, left[row], planes))
            )


@kernel
def _coverage(
    problem: MotifProblem, candidates: np.ndarray, planes: int, support: np.ndarray
) -> None:
    words, starts = problem.windows.planes, problem.windows.starts
    for index in range(len(candidates)):
        possible = len(starts) - 1
        for row in range(len(starts) - 1):
            word = candidates[index]
            possible -= not has_neighbour(
                words, starts[row], starts[row + 1], word, planes, problem.mismatches
            )
            if possible < problem.quorum:
                possible = 0
                break
        support[index] = possible
