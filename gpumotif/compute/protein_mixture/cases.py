from collections.abc import Iterator

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.protein_mixture import (
    LETTERS,
    PaddedProteins,
    ScoredModels,
    as_scores,
    expect_in_proteins,
)


def inputs(lengths: list[int], models: int) -> tuple[PaddedProteins, ScoredModels]:
    rng = np.random.default_rng(0)
    starts = np.cumsum([0, *lengths]) + np.arange(len(lengths) + 1)
    codes = rng.integers(0, LETTERS, starts[-1], np.uint8)
    codes[starts[1:] - 1] = codes[::97] = LETTERS
    log_background = np.log(rng.uniform(0.03, 0.08, len(codes)))
    proteins = PaddedProteins.of(codes, log_background, starts, np.resize([1, 0.3], len(lengths)))
    widths = np.resize(np.array([3, 12, 25, 6], np.int32), models)
    is_conserved = (np.arange(25) < widths[:, None]) & (rng.random((models, 25)) < 0.7)
    return proteins, ScoredModels(
        widths,
        as_scores(np.log(rng.dirichlet([2] * LETTERS, (models, 25)))),
        is_conserved.astype(np.int32),
        as_scores(rng.uniform(-3, 3, models)),
        rng.integers(-30, 30, (models, max(lengths) + 2), np.int16),
    )


def _sums(backend: Backend, proteins: PaddedProteins, models: ScoredModels) -> np.ndarray:
    return np.concatenate([sums.ravel() for sums in expect_in_proteins(backend, proteins, models)])


def _check(backend: Backend, size: int) -> np.ndarray:
    return _sums(backend, *inputs([600, *[5, 40, 70] * size], models=4))


def workloads(size: int) -> Iterator[Workload]:
    proteins, models = inputs([300] * (size // 16), models=size // 16)
    positions = len(models.widths) * len(proteins.codes)
    yield Workload(
        "expect_in_proteins", "positions", positions, lambda on: _sums(on, proteins, models)
    )


CHECKS = {"expect_in_proteins": _check}
INNER_LOOPS = {"weigh_proteins": "LDG LDS"}
