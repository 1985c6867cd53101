from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.best_sites import PenaltyTables, SpacedMatrix, best_sites
from gpumotif.compute.best_sites.stripes import Stripes
from gpumotif.compute.catalogue import Workload


def _check(backend: Backend, size: int) -> np.ndarray:
    tables = PenaltyTables.of(
        [
            [SpacedMatrix(9 * samples.letters(it, 4)) for it in widths]
            for widths in ([3], [8, 9], [13], [41])
        ],
        True,
    )
    return np.hstack(
        best_sites(backend, Stripes.of(samples.sequences(50 * size), 41, 0), tables, True)
    )


def workloads(size: int) -> Iterator[Workload]:
    stripes = Stripes.of(samples.sequences(size, 100), 12, 0)
    matrices = 9 * samples.letters(size // 16, 48).reshape(-1, 12, 4)
    tables = PenaltyTables.of([[SpacedMatrix(it)] for it in matrices], True)
    positions = 200 * size * len(tables.widths)
    yield Workload(
        "best_sites",
        "positions",
        positions,
        lambda on: best_sites(on, stripes, tables, True).offsets,
    )


CHECKS = {"best_sites": _check}
INNER_LOOPS = {"best_sites": "LDS"}
