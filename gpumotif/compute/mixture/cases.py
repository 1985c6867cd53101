from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.mixture import PADDING, Models, PaddedSequences, expect
from gpumotif.compute.windows import clear_runs


def _inputs(count: int, length: int, models: int) -> tuple[PaddedSequences, Models]:
    rng, sequences = np.random.default_rng(0), samples.sequences(count, length)
    codes = np.pad(sequences.codes, PADDING, constant_values=4)
    context = rng.integers(-8, 9, len(codes)).cumsum().astype(np.int16)
    padded = PaddedSequences.of(codes, clear_runs(codes), context, sequences.starts + PADDING, 2)
    batch = Models.zeros(models, padded.offsets)
    batch.scores[:], batch.gap_scores[:] = rng.integers(-12, 8, batch.scores.shape), -32
    batch.offset_scores[:] = rng.integers(-30, 30, batch.offset_scores.shape)
    return padded, batch


def _check(backend: Backend) -> np.ndarray:
    padded, models = _inputs(5, 40, models=4)
    models.boxes[:], models.per_sequence[:2] = [1, 3, 1, 2], 1
    models.widths[:], models.gap_ranges[:] = 5, (1, 4)
    return np.concatenate([sums.ravel() for sums in expect(backend, padded, models)])


def workloads(size: int) -> Iterator[Workload]:
    padded, models = _inputs(20, 20 + size // 2, models=size // 8)
    models.boxes[:], models.widths[:] = 1, 12
    positions = 2 * models.size * int(np.ptp(padded.starts))
    yield Workload("expect", "positions", positions, lambda on: expect(on, padded, models).letters)


CHECKS = {"expect": _check}
INNER_LOOPS = {"score_chains": "LDG LDS", "weigh_groups": "LDG IMNMX"}
