from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.mixture import PADDING, Models, PaddedSequences, expect, likely_sites
from gpumotif.compute.windows import clear_runs


def inputs(count: int, length: int, models: int) -> tuple[PaddedSequences, Models]:
    rng, sequences = np.random.default_rng(0), samples.sequences(count, length)
    codes = np.pad(sequences.codes, PADDING, constant_values=4)
    context = rng.integers(-8, 9, len(codes)).cumsum().astype(np.int16)
    padded = PaddedSequences.of(codes, clear_runs(codes), context, sequences.starts + PADDING, 2)
    batch = Models.zeros(models, padded.offsets)
    batch.scores[:], batch.gap_scores[:] = rng.integers(-12, 8, batch.scores.shape), -32
    batch.offset_scores[:] = rng.integers(-30, 30, batch.offset_scores.shape)
    batch.boxes[:], batch.per_sequence[:] = (
        np.resize([1, 3, 1, 2], models),
        np.arange(models) % 4 != 2,
    )
    batch.widths[:], batch.gap_ranges[:] = 5, (1, 4)
    return padded, batch


def _sums(backend: Backend, size: int) -> np.ndarray:
    return np.concatenate(
        [sums.ravel() for sums in expect(backend, *inputs(5 * size, 40, models=4))]
    )


def _sites(backend: Backend, size: int) -> np.ndarray:
    padded, models = inputs(5 * size, 40, models=3)
    found = (likely_sites(backend, padded, models.take([at]), 90, 0) for at in (1, 2))
    return np.hstack(
        [part for it in found for part in (np.sort(it.keys).view(np.int64), *it.surveys.T)]
    )


def workloads(size: int) -> Iterator[Workload]:
    padded, models = inputs(20, 20 + size // 2, models=size // 8)
    models.boxes[:], models.widths[:], models.per_sequence[:] = 1, 12, 0
    positions = 2 * models.size * int(np.ptp(padded.starts))
    yield Workload("expect", "positions", positions, lambda on: expect(on, padded, models).letters)


CHECKS = {"expect": _sums, "likely_sites": _sites}
INNER_LOOPS = {"score_chains": "LDG LDS", "weigh_groups": "LDG IMNMX"}
