import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.tuples import plan_anchors, tuple_search
from gpumotif.compute.words import distinct_rows


def _check(backend: Backend, size: int) -> np.ndarray:
    problem = samples.problem(2, size)
    anchors = plan_anchors(problem)
    found = tuple_search(backend, problem, anchors, range(anchors.units))
    return distinct_rows(np.hstack(list(found)).T)


CHECKS = {"tuple_search": _check}
INNER_LOOPS = {"tuple_search": "POPC VOTE LDG STG"}
