import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.trees import Pairs, tree_search
from gpumotif.compute.words import distinct_rows


def _check(backend: Backend, size: int) -> np.ndarray:
    table = [[anchor, 32 + reference, 0, 3] for anchor in range(8) for reference in range(32)]
    table *= size
    found = tree_search(
        backend, samples.problem(3), Pairs(np.array(table), np.arange(2, 5), needed=1)
    )
    return distinct_rows(np.hstack(list(found)).T)


CHECKS = {"tree_search": _check}
INNER_LOOPS = {"tree_search": "POPC VOTE LDG STG"}
