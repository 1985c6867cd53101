import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.bitmap import EVERY_PREFIX, Head, bitmap_search, prefix_depth
from gpumotif.compute.words import distinct_rows


def _check(backend: Backend, size: int) -> np.ndarray:
    problem = samples.problem(2, size)
    found = bitmap_search(
        backend, problem, Head(int(size > 1), 0), EVERY_PREFIX, range(4 ** prefix_depth(problem))
    )
    return distinct_rows(np.concatenate(list(found)))


CHECKS = {"bitmap_search": _check}
INNER_LOOPS = {"bitmap_search": "ATOMS LDG SHFL"}
