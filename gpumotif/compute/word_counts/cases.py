from collections.abc import Iterator

import numpy as np

from gpumotif.compute.backend import CPU, Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.mixture.cases import inputs
from gpumotif.compute.word_counts import WordTallies, best_words, count_words

_SHAPES = np.array([[3, 0, 2, 0], [3, 0, 3, 33], [3, 5, 3, 0], [4, 0, 3, 0]])
_BITS = np.log2([0.3, 0.2, 0.2, 0.3])


def _tallies(backend: Backend, size: int) -> WordTallies:
    padded, _ = inputs(10 * size, 60, models=0)
    return count_words(backend, padded, padded.clear // 4, _SHAPES)


def _check_counts(backend: Backend, size: int) -> np.ndarray:
    return np.concatenate(_tallies(backend, size)[1:])


def _check_ranks(backend: Backend, size: int) -> np.ndarray:
    return best_words(backend, _tallies(CPU, size), 2, _BITS, 5)


def workloads(size: int) -> Iterator[Workload]:
    padded, _ = inputs(size**2 // 1024 + 1, 200, models=0)
    nothing = np.zeros_like(padded.clear)

    def run(backend: Backend) -> np.ndarray:
        words = count_words(backend, padded, nothing, _SHAPES)
        return best_words(backend, words, padded.strands, _BITS, 5)

    yield Workload("best_words", "positions", len(_SHAPES) * len(padded.codes), run)


CHECKS = {"count_words": _check_counts, "best_words": _check_ranks}
INNER_LOOPS = {"count_words": "LDG RED"}
