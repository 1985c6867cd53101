from collections.abc import Iterator

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.tails import TailLists, count_tails
from gpumotif.compute.words import distinct_rows


def _check(backend: Backend) -> np.ndarray:
    rng = np.random.default_rng(0)
    entries = np.arange(90) // 3 << 16 | rng.integers(0, 4, 90) << 12 | rng.integers(0, 4096, 90)
    lists = TailLists(entries, np.array([0, 40, 90]), 6, quorum=6)
    return distinct_rows(count_tails(backend, lists))


def workloads(size: int) -> Iterator[Workload]:
    count = size**2 // 8
    entries = (
        np.arange(count) // 4 << 16 | 1 << 12 | np.random.default_rng(0).integers(0, 4096, count)
    )
    starts = np.linspace(0, count, size // 4 + 1).astype(np.int64)
    lists = TailLists(entries, starts, 6, quorum=size // 128 + 1)
    yield Workload(
        "count_tails", "occurrences", count, lambda on: distinct_rows(count_tails(on, lists))
    )


CHECKS = {"count_tails": _check}
INNER_LOOPS = {"count_tails": "SHFL LDG"}
