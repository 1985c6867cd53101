from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.mixture import PADDING, PackedModels, PaddedSequences, expect, likely_sites
from gpumotif.compute.mixture.candidates import in_order
from gpumotif.compute.windows import clear_runs


def inputs(count: int, length: int, models: int) -> tuple[PaddedSequences, PackedModels]:
    rng = np.random.default_rng(0)
    sequences = samples.sequences(count, length)
    codes = np.pad(sequences.codes, PADDING, constant_values=4)
    context = rng.integers(-8, 9, len(codes)).cumsum().astype(np.int16)
    starts = sequences.starts + PADDING
    weights = np.resize([1, 0.3, 1], len(sequences))
    padded = PaddedSequences.of(codes, clear_runs(codes), context, starts, weights, 2)
    batch = PackedModels.zeros(models, padded.offsets)
    batch.scores[:] = rng.integers(-12, 8, batch.scores.shape)
    batch.gap_scores[:] = -32
    batch.offset_scores[:] = rng.integers(-30, 30, batch.offset_scores.shape)
    batch.boxes[:] = np.resize([1, 3, 1, 2], models)
    batch.is_zoops[:] = np.arange(models) % 4 != 2
    batch.widths[:] = 5
    batch.gap_ranges[:] = (1, 4)
    return padded, batch


def _sums(backend: Backend, size: int) -> np.ndarray:
    return np.concatenate(
        [sums.ravel() for sums in expect(backend, *inputs(5 * size, 40, models=4))]
    )


def _sites(backend: Backend, size: int) -> np.ndarray:
    padded, models = inputs(5 * size, 40, models=3)
    found = (likely_sites(backend, padded, models.take([at]), 90, 0) for at in (1, 2))
    return np.hstack([part for it in found for part in (*in_order(it.rows).T, *it.surveys.T)])


def workloads(size: int) -> Iterator[Workload]:
    padded, models = inputs(20, 20 + size // 2, models=size // 8)
    models.boxes[:] = 1
    models.widths[:] = 12
    models.is_zoops[:] = 0
    positions = 2 * models.size * int(np.ptp(padded.starts))
    yield Workload("expect", "positions", positions, lambda on: expect(on, padded, models).letters)


CHECKS = {"expect": _sums, "likely_sites": _sites}
INNER_LOOPS = {"weigh_groups": "LDG LDS"}
