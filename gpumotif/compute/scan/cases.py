from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.scan import LABEL_SHIFT, Matrices, matrix_hits


def _hits(backend: Backend, codes: np.ndarray, scores: np.ndarray, threshold: int) -> np.ndarray:
    every = range(len(scores))
    matrices = Matrices.of(
        list(scores), [threshold for _ in every], [it << LABEL_SHIFT for it in every]
    )
    hits = matrix_hits(backend, codes, matrices, every, 2**24)
    return np.empty(0) if hits is None else np.sort(hits)


def _check(backend: Backend, size: int) -> np.ndarray:
    scores = samples.letters(21, 4).astype(int).reshape(3, 7, 4)
    return _hits(backend, samples.sequences(5 * size, 40 * min(size, 32)).codes, scores, 13)


def workloads(size: int) -> Iterator[Workload]:
    codes = samples.letters(size, size).ravel()
    scores = np.random.default_rng(0).integers(-99, 30, (8, 12, 4))
    yield Workload("matrix_hits", "positions", 8 * size**2, lambda on: _hits(on, codes, scores, 0))


CHECKS = {"matrix_hits": _check}
INNER_LOOPS = {"matrix_hits": "LDS PRMT"}
