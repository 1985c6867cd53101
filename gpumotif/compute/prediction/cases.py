from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.prediction import Pieces, Predictor, Trials, choose_settings, predict


def _inputs(count: int, length: int) -> tuple[Pieces, Predictor]:
    sequences, rng = samples.sequences(count, length), np.random.default_rng(0)
    sequences.codes[5:35] = np.arange(30) % 2
    sequences.codes[45:75] = 3
    predictor = Predictor(rng.dirichlet([30] * 4, 16), np.full(4, 0.25), np.full(8, 0.003))
    return Pieces.of(sequences.codes, sequences.starts), predictor


def _predictions(backend: Backend, size: int) -> np.ndarray:
    return np.hstack(predict(backend, *_inputs(20 * size, 40)))


def _settings(backend: Backend, size: int) -> np.ndarray:
    values = np.tile([0.0, 1e-5, 3e-4, 0.01, 0.2], (8, 1)) * np.linspace(1, 2, 8)[:, None]
    return choose_settings(
        backend, *_inputs(5 * size, 40), Trials(np.eye(8, dtype=bool), values, 9)
    )


def workloads(size: int) -> Iterator[Workload]:
    pieces, predictor = _inputs(size**2 // 1024 + 1, 200)
    yield Workload(
        "predict", "letters", len(pieces.codes), lambda on: predict(on, pieces, predictor).context
    )


CHECKS = {"predict": _predictions, "choose_settings": _settings}
INNER_LOOPS = {"predict": "DMUL LDG STG"}
