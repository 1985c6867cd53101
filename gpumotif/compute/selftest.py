"""Small seeded cases on which a GPU must give the CPU's answers."""

from collections.abc import Callable

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.cpu.backend import CpuBackend
from gpumotif.compute.cpu.windows import pack_windows
from gpumotif.compute.tails import TailLists
from gpumotif.compute.units import plan_anchors, prefix_depth
from gpumotif.compute.words import MotifProblem, Windows, distinct_rows, pack
from gpumotif.model.alphabet import DNA
from gpumotif.model.sequences import Sequences


def _letters(rows: int, columns: int) -> np.ndarray:
    return np.random.default_rng([rows, columns]).integers(0, 4, (rows, columns), np.uint8)


def _sequences() -> Sequences:
    return Sequences.join(list("abcde"), list(_letters(5, 40)), DNA)


def _problem() -> MotifProblem:
    return MotifProblem(pack_windows(_sequences(), 9, both_strands=False), mismatches=2, quorum=3)


def quick_check(backend: Backend) -> bool:
    """Compiling, copying, launching and warp votes, against NumPy so that the CPU compiles nothing."""
    left, right = _letters(7, 12), _letters(150, 12)
    distances = (left[:, None] != right).sum(axis=2)
    problem = MotifProblem(
        Windows(pack(right, 2), np.arange(0, 151, 50), 12, 4), mismatches=5, quorum=1
    )
    support = (distances.reshape(7, 3, 50) <= 5).any(axis=2).sum(axis=1)
    return np.array_equal(
        backend.hamming_matrix(pack(left, 2), pack(right, 2)), distances
    ) and np.array_equal(backend.coverage(problem, pack(left, 2)), support)


def _hamming_matrix(backend: Backend) -> np.ndarray:
    return backend.hamming_matrix(pack(_letters(70, 40), 2), pack(_letters(301, 40), 2))


def _coverage(backend: Backend) -> np.ndarray:
    return backend.coverage(_problem()._replace(mismatches=3), pack(_letters(200, 9), 2))


def _bitmap_search(backend: Backend) -> np.ndarray:
    problem = _problem()
    return distinct_rows(
        np.concatenate(list(backend.bitmap_search(problem, range(4 ** prefix_depth(problem)))))
    )


def _tuple_search(backend: Backend) -> np.ndarray:
    problem = _problem()
    anchors = plan_anchors(problem)
    return distinct_rows(
        np.hstack(list(backend.tuple_search(problem, anchors, range(anchors.units)))).T
    )


def _matrix_hits(backend: Backend) -> np.ndarray:
    return np.array(
        next(backend.matrix_hits(_sequences().codes, [_letters(6, 4).astype(int)], [11]))
    )


def _count_tails(backend: Backend) -> np.ndarray:
    rng = np.random.default_rng(0)
    entries = np.arange(90) // 3 << 16 | rng.integers(0, 4, 90) << 12 | rng.integers(0, 4096, 90)
    return distinct_rows(
        backend.count_tails(TailLists(entries, np.array([0, 40, 90]), 6, quorum=6))
    )


_CASES = (_hamming_matrix, _coverage, _bitmap_search, _tuple_search, _matrix_hits, _count_tails)
CASES: dict[str, Callable[[Backend], np.ndarray]] = {case.__name__[1:]: case for case in _CASES}


def agrees_with_cpu(backend: Backend, kernel: str) -> bool:
    return np.array_equal(CASES[kernel](backend), CASES[kernel](CpuBackend()))
