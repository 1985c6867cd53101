from collections.abc import Iterator

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.mixture.cases import inputs
from gpumotif.compute.word_counts import best_words

_SHAPES = np.array([[3, 0, 2, 0], [3, 0, 3, 33], [3, 5, 3, 0], [4, 0, 3, 0]])
_BITS = np.log2([0.3, 0.2, 0.2, 0.3])


def _check(backend: Backend, size: int) -> np.ndarray:
    return best_words(backend, inputs(10 * size, 60, models=0)[0], _SHAPES, _BITS, 5)


def workloads(size: int) -> Iterator[Workload]:
    padded, _ = inputs(size**2 // 1024 + 1, 200, models=0)
    positions = len(_SHAPES) * len(padded.codes)
    yield Workload(
        "best_words", "positions", positions, lambda on: best_words(on, padded, _SHAPES, _BITS, 5)
    )


CHECKS = {"best_words": _check}
INNER_LOOPS = {"count_words": "LDG RED"}
