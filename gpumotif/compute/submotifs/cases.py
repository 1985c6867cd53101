from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.submotifs import Judging, Mining, Submotifs, best_shapes
from gpumotif.compute.submotifs.shapes import shapes_for
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import distinct_rows


def _mining(length: int, candidates: int, rule: Submotifs) -> Mining:
    windows = pack_windows(samples.sequences(5, length), rule.window, False)
    chain = np.random.default_rng(0).dirichlet([30] * 4, 4)
    settings = (
        np.array([2, 3, 2]),
        np.array([rule.coverage + 2, rule.coverage, rule.coverage]),
        np.array([0, 0, 1]),
    )
    judging = Judging(np.full(4, 0.25), chain, *settings, 1, float(length))
    return Mining(windows, samples.words(candidates, rule.window), rule, shapes_for(rule), judging)


def _every(backend: Backend, mining: Mining) -> np.ndarray:
    found = best_shapes(backend, mining, range(mining.candidates.shape[1]))
    return distinct_rows(np.concatenate(list(found)))


def _check(backend: Backend, size: int) -> np.ndarray:
    return _every(backend, _mining(60, 70 * size, Submotifs(9, 4, 1, 6)))


def workloads(size: int) -> Iterator[Workload]:
    mining = _mining(20 + 2 * size, size, Submotifs(15, 5, 1, 8))
    pairs = size * int(mining.windows.starts[-1])
    yield Workload("best_shapes", "pairs", pairs, lambda on: _every(on, mining))


CHECKS = {"best_shapes": _check}
INNER_LOOPS = {"best_shapes": "POPC VOTE LDG"}
