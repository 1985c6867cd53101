"""One launch for each box of the models, and one to weigh or list their likely sites."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from gpumotif.compute import mixture
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.mixture import (
    LikelySites,
    PackedModels,
    PaddedSequences,
    SufficientStatistics,
)
from gpumotif.model.parameters import MAX_BOXES

# The `Model` of models.cuh.
MODEL = np.dtype(
    [
        (name, array.dtype, array.shape[1:])
        for name, array in PackedModels.zeros(0, 0)._asdict().items()
        if name != "offset_scores"
    ],
    align=True,
)
_TILE = 2_048  # positions that a block scores
PROGRAM = Program.of(
    "mixture.cu", THREADS=128, TILE=_TILE, MODEL_BYTES=MODEL.itemsize, **constants_of(mixture)
)
EXTREMES = [PROGRAM]
_POSITIONS_PER_LAUNCH = 2**28


class Batch:
    """Models on the card, with room for their chains and their sums."""

    def __init__(self, gpu: Gpu, padded: PaddedSequences, models: PackedModels) -> None:
        self._gpu = gpu
        self._padded = padded
        self.size = models.size
        records = np.zeros(models.size, MODEL)
        for name in MODEL.names or ():
            records[name] = getattr(models, name)
        self.models = gpu.upload(records.view(np.uint64))
        self.offset_scores = gpu.upload(models.offset_scores)
        self.sums = gpu.zeros((models.size, sum(_sizes_of_sums(padded))), np.uint64)
        self.is_settled = gpu.zeros(models.size, np.int32)  # such a model is skipped
        positions = len(padded.codes)
        self._places = int(models.boxes.max())
        self._chains = gpu.empty((models.size, padded.strands, self._places, positions), np.int16)
        self._letters = *map(gpu.resident, (padded.pairs, padded.clear, padded.context)), positions
        self.groups = (
            gpu.resident(padded.clear), positions, padded.strands, gpu.resident(padded.starts),
            gpu.resident(padded.shifts), len(padded.starts) - 1, padded.offsets, self.models,
            self.offset_scores, self._chains, self._places, gpu.resident(mixture.LOGS),
        )  # fmt: skip

    def score(self) -> None:
        strands = self._padded.strands
        blocks = self.size * strands * -(-len(self._padded.codes) // _TILE)
        for place in reversed(range(self._places)):
            self._gpu.launch(
                PROGRAM, "score_chains", blocks * PROGRAM.threads, *self._letters, strands,
                self.models, self.is_settled, place, self._places, self._chains,
            )  # fmt: skip

    def expect(self) -> None:
        """Add to the sums."""
        gpu = self._gpu
        padded = self._padded
        blocks = max(1, min(gpu.parallel_units // 2 // self.size, len(padded.starts) // 4))
        self.score()
        gpu.launch(
            PROGRAM, "weigh_groups", self.size * blocks * PROGRAM.threads, *self.groups,
            gpu.resident(padded.codes), gpu.resident(padded.weights),
            gpu.resident(mixture.POWERS), self.is_settled, blocks, self.sums,
        )  # fmt: skip

    def download(self) -> PackedModels:
        records = self._gpu.download(self.models).view(MODEL)
        fields = {name: records[name] for name in MODEL.names or ()}
        return PackedModels(**fields, offset_scores=self._gpu.download(self.offset_scores))


def batches(gpu: Gpu, padded: PaddedSequences, models: PackedModels) -> Iterator[Batch]:
    """Small enough for the card's memory, and for a short launch."""
    room = min(gpu.free_bytes() // 4, _POSITIONS_PER_LAUNCH * MAX_BOXES)
    size = max(1, room // (padded.strands * len(padded.codes) * int(models.boxes.max())))
    size = min(size, max(1, _POSITIONS_PER_LAUNCH // len(padded.codes)))
    for first in range(0, models.size, size):
        yield Batch(gpu, padded, models.take(slice(first, first + size)))


def _sizes_of_sums(padded: PaddedSequences) -> list[int]:
    return [math.prod(shape) for shape in SufficientStatistics.shapes(1, padded.offsets)]


def expect(gpu: Gpu, padded: PaddedSequences, models: PackedModels) -> SufficientStatistics:
    rows = []
    for batch in batches(gpu, padded, models):
        batch.expect()
        rows.append(gpu.download(batch.sums).view(np.int64))
    parts = np.hsplit(np.concatenate(rows), np.cumsum(_sizes_of_sums(padded))[:-1])
    shapes = SufficientStatistics.shapes(models.size, padded.offsets)
    return SufficientStatistics._make(
        part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)
    )


def likely_sites(
    gpu: Gpu, padded: PaddedSequences, model: PackedModels, lone_site_odds: int, min_pwm_score: int
) -> LikelySites:
    batch = Batch(gpu, padded, model)
    surveys = gpu.zeros((LikelySites.slots(padded, model), 2), np.int16)
    launch = functools.partial(
        gpu.launch, PROGRAM, "likely_sites", 32 * (len(padded.starts) - 1), *batch.groups,
        gpu.resident(padded.context), lone_site_odds, min_pwm_score, surveys,
    )  # fmt: skip
    batch.score()
    keys = gpu.collect(1, launch, capacity=4096 + len(padded.codes) // 16)
    return LikelySites(keys[:, 0], gpu.download(surveys))
