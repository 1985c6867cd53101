from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.submotifs import Submotifs, occurrence_bits
from gpumotif.compute.windows import pack_windows


def _check(backend: Backend) -> np.ndarray:
    windows = samples.problem().windows
    return occurrence_bits(backend, windows, samples.words(70, 9), Submotifs(9, 5, 1, 6))


def workloads(size: int) -> Iterator[Workload]:
    words, windows = (
        samples.words(2 * size, 20),
        pack_windows(samples.sequences(20, 20 + size // 2), 20, False),
    )
    pairs, rule = 2 * size * int(windows.starts[-1]), Submotifs(20, 5, 1, 10)
    yield Workload(
        "occurrence_bits", "pairs", pairs, lambda on: occurrence_bits(on, windows, words, rule)
    )


CHECKS = {"occurrence_bits": _check}
INNER_LOOPS = {"occurrence_bits": "POPC VOTE"}
