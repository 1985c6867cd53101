from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.hamming import coverage, hamming_matrix
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, Windows, pack


def quick_check(backend: Backend) -> bool:
    """Compiling, copying, launching and warp votes, against NumPy so that the CPU compiles nothing."""
    left, right = samples.letters(7, 12), samples.letters(150, 12)
    distances = (left[:, None] != right).sum(axis=2)
    windows = Windows(pack(right, 2), np.arange(0, 151, 50), 12, 4)
    support = (distances.reshape(7, 3, 50) <= 5).any(axis=2).sum(axis=1)
    matrix = hamming_matrix(backend, pack(left, 2), windows.planes)
    covered = coverage(backend, MotifProblem(windows, mismatches=5, quorum=1), pack(left, 2))
    return np.array_equal(matrix, distances) and np.array_equal(covered, support)


def _all_pairs(backend: Backend, size: int) -> np.ndarray:
    return hamming_matrix(backend, samples.words(70 * size, 40), samples.words(301, 40))


def _coverage(backend: Backend, size: int) -> np.ndarray:
    return coverage(backend, samples.problem(3), samples.words(200 * size, 9))


def workloads(size: int) -> Iterator[Workload]:
    words, windows = (
        samples.words(2 * size, 20),
        pack_windows(samples.sequences(20, 20 + size // 2), 20, False),
    )
    problem = MotifProblem(windows, mismatches=7, quorum=1)
    yield Workload(
        "hamming_matrix", "pairs", 4 * size**2, lambda on: hamming_matrix(on, words, words)
    )
    yield Workload("coverage", "candidates", 2 * size, lambda on: coverage(on, problem, words))


CHECKS = {"hamming_matrix": _all_pairs, "coverage": _coverage}
INNER_LOOPS = {"hamming_matrix": "POPC STG", "coverage": "POPC VOTE"}
