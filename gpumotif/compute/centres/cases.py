import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.centres import clique_centres
from gpumotif.compute.words import distinct_rows


def _check(backend: Backend, size: int) -> np.ndarray:
    found = clique_centres(
        backend, samples.problem(4), samples.words(60 * size, 9).reshape(2, -1, 3)
    )
    return distinct_rows(np.hstack(list(found)).T)


CHECKS = {"clique_centres": _check}
INNER_LOOPS = {"clique_centres": "POPC STG"}
