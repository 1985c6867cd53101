from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.contrast import (
    UNITS,
    Labelled,
    Link,
    Texts,
    contrast_gradient,
    log_occupancies,
)

_PWM = (samples.letters(11, 5).astype(np.int32) - 2) * (UNITS - 1)
_LINK = Link(intercept=-0.5, null_weight=1.0, input_odds=0.3, control_odds=-3.0)


def _labelled(count: int, length: int) -> Labelled:
    texts = Texts.of(samples.sequences(count, length), both_strands=True)
    return Labelled(texts, np.arange(count) % 3 / 2, np.linspace(-1, 1, count))


def _gradient(backend: Backend, labelled: Labelled) -> np.ndarray:
    return np.append(*contrast_gradient(backend, labelled, _PWM, _LINK))


def workloads(size: int) -> Iterator[Workload]:
    labelled = _labelled(size * size // 64, 100)
    positions = 200 * len(labelled.labels)
    yield Workload("contrast_gradient", "positions", positions, lambda on: _gradient(on, labelled))


CHECKS = {
    "log_occupancies": lambda on, size: log_occupancies(on, _labelled(5 * size, 40).texts, _PWM),
    "contrast_gradient": lambda on, size: _gradient(on, _labelled(5 * size, 40)),
}
INNER_LOOPS = {"log_occupancies": "LDS", "contrast_gradient": "LDS"}
