from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.scan import matrix_hits


def _check(backend: Backend, size: int) -> np.ndarray:
    matrix = samples.letters(6, 4).astype(int)
    return np.array(next(matrix_hits(backend, samples.sequences(5 * size).codes, [matrix], [11])))


def workloads(size: int) -> Iterator[Workload]:
    codes = samples.letters(size, size).ravel()
    matrices = list(np.random.default_rng(0).integers(-99, 30, (8, 12, 4)))

    def run(backend: Backend) -> np.ndarray:
        return np.hstack(list(matrix_hits(backend, codes, matrices, [0] * 8)))

    yield Workload("matrix_hits", "positions", 8 * size**2, run)


CHECKS = {"matrix_hits": _check}
INNER_LOOPS = {"matrix_hits": "LDG"}
