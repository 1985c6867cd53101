import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.bitmap import EVERY_PREFIX, Head, bitmap_search, prefix_depth
from gpumotif.compute.words import MotifProblem, distinct_rows


def _motifs(backend: Backend, problem: MotifProblem, head: Head) -> np.ndarray:
    units = range(4 ** prefix_depth(problem))
    found = bitmap_search(backend, problem, head, EVERY_PREFIX, units)
    return distinct_rows(np.concatenate(list(found)))


def _check(backend: Backend, size: int) -> np.ndarray:
    """With many prefixes; and with few, where a GPU divides the sequences among its blocks."""
    many_prefixes = _motifs(backend, samples.problem(2, size), Head(int(size > 1), 0))
    few_prefixes = _motifs(backend, samples.problem(1, count=16), Head())
    return np.concatenate([many_prefixes, few_prefixes])


CHECKS = {"bitmap_search": _check}
INNER_LOOPS = {"bitmap_search": "ATOMS LDG SHFL"}
