"""One launch scores the sequences, and weighs or lists the likely sites of a batch of models."""

import math
import sys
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
from gpumotif.compute.windows import runs_of_sequences
from gpumotif.model.parameters import BLOCK, DISTANT_GAPS, GAPS

_WARPS_PER_BLOCK = 8
# The scores that a warp keeps in shared memory: one box on 500 letters, or two on 250.
_SHARED_CHAINS = 1_024


def _record(gap_lengths: int) -> np.dtype:
    """The `Model` of models.cuh."""
    arrays = PackedModels.zeros(0, 0, gap_lengths)._asdict()
    del arrays["offset_scores"]
    return np.dtype([(name, it.dtype, it.shape[1:]) for name, it in arrays.items()], align=True)


# Both are by the gap lengths that a batch has room for.
RECORDS = {gap_lengths: _record(gap_lengths) for gap_lengths in (GAPS, DISTANT_GAPS)}
_PROGRAMS = {
    gap_lengths: Program.of(
        "mixture.cu",
        THREADS=32 * _WARPS_PER_BLOCK,
        SHARED_CHAINS=_SHARED_CHAINS,
        GAP_LENGTHS=gap_lengths,
        MODEL_BYTES=record.itemsize,
        **constants_of(mixture),
    )
    for gap_lengths, record in RECORDS.items()
}
EXTREMES = list(_PROGRAMS.values())
_POSITIONS_PER_LAUNCH = 2**29  # times boxes
_GAP_LENGTHS_LIKE_A_BOX = 6  # in the time that they take to try on both strands
_MOST_GROUPS_PER_BLOCK = 2**32 // mixture.ONE - 1


class ModelsOnCard:
    """Models on the card, with room for their sums."""

    def __init__(self, gpu: Gpu, padded: PaddedSequences, models: PackedModels) -> None:
        self._gpu = gpu
        self._padded = padded
        self.size = models.size
        self.program = _PROGRAMS[models.gap_lengths]
        self._record = RECORDS[models.gap_lengths]
        records = np.zeros(models.size, self._record)
        for name in self._record.names or ():
            records[name] = getattr(models, name)
        self.models = gpu.upload(records.view(np.uint64))
        self.offset_scores = gpu.upload(models.offset_scores)
        self.sums = gpu.zeros((models.size, sum(_sizes_of_sums(padded, models))), np.uint64)
        self.is_settled = gpu.zeros(models.size, np.int32)  # such a model is skipped

        room = _room_of_a_warp(padded, models)
        fitting = _blocks_that_fit(gpu, room)
        to_fill = min(2 * gpu.parallel_units // _WARPS_PER_BLOCK, fitting) // models.size
        with_work = -(-len(padded.weights) // _WARPS_PER_BLOCK)
        self.blocks_per_model = max(min(to_fill, with_work), _fewest_blocks(padded))
        warps = models.size * self.blocks_per_model * _WARPS_PER_BLOCK
        by_position = padded.pairs, padded.clear, padded.context
        self.text = (
            *map(gpu.resident, (*by_position, padded.starts, padded.shifts)), len(padded.weights),
            padded.strands, padded.offsets, gpu.resident(mixture.LOGS),
            gpu.empty(warps * room, np.int16), room,
        )  # fmt: skip
        lengths_tried = np.where(models.is_distant, DISTANT_GAPS, GAPS) @ (models.boxes - 1)
        cost = models.boxes.sum() + lengths_tried // _GAP_LENGTHS_LIKE_A_BOX
        self.runs = runs_of_sequences(padded.starts, _POSITIONS_PER_LAUNCH // int(cost))

    def expect(self) -> None:
        """Add to the sums."""
        gpu = self._gpu
        for run in self.runs:
            gpu.launch(
                self.program, "weigh_groups", self.size * self.blocks_per_model * self.program.threads,
                self.models, self.offset_scores, gpu.resident(self._padded.codes),
                gpu.resident(self._padded.weights), gpu.resident(mixture.POWERS), self.is_settled,
                self.blocks_per_model, self.sums, *self.text, *run,
            )  # fmt: skip

    def download(self) -> PackedModels:
        records = self._gpu.download(self.models).view(self._record)
        fields = {name: records[name] for name in self._record.names or ()}
        return PackedModels(**fields, offset_scores=self._gpu.download(self.offset_scores))


def batches(gpu: Gpu, padded: PaddedSequences, models: PackedModels) -> Iterator[ModelsOnCard]:
    """Small enough for the card's memory."""
    fitting = _blocks_that_fit(gpu, _room_of_a_warp(padded, models)) // _fewest_blocks(padded)
    size = max(min(fitting, models.size), 1)
    for first in range(0, models.size, size):
        yield ModelsOnCard(gpu, padded, models.take(slice(first, first + size)))


def _room_of_a_warp(padded: PaddedSequences, models: PackedModels) -> int:
    """For the scores of the longest sequence, if they do not fit in shared memory."""
    scores = int(models.boxes.max()) * padded.strands * padded.offsets
    return scores if scores > _SHARED_CHAINS else 0


def _blocks_that_fit(gpu: Gpu, room: int) -> int:
    return gpu.free_bytes() // (2 * room * _WARPS_PER_BLOCK) if room else sys.maxsize


def _fewest_blocks(padded: PaddedSequences) -> int:
    """Of one model, so that no block's counts overflow. Long sequences come in pieces, so one never would."""
    groups_per_sequence = padded.offsets // BLOCK
    rounds = _MOST_GROUPS_PER_BLOCK // (groups_per_sequence * _WARPS_PER_BLOCK)
    return -(-len(padded.weights) // (rounds * _WARPS_PER_BLOCK))


def _sizes_of_sums(padded: PaddedSequences, models: PackedModels) -> list[int]:
    shapes = SufficientStatistics.shapes(1, padded.offsets, models.gap_lengths)
    return [math.prod(shape) for shape in shapes]


def expect(gpu: Gpu, padded: PaddedSequences, models: PackedModels) -> SufficientStatistics:
    rows = []
    for batch in batches(gpu, padded, models):
        batch.expect()
        rows.append(gpu.download(batch.sums).view(np.int64))
    parts = np.hsplit(np.concatenate(rows), np.cumsum(_sizes_of_sums(padded, models))[:-1])
    shapes = SufficientStatistics.shapes(models.size, padded.offsets, models.gap_lengths)
    return SufficientStatistics._make(
        part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)
    )


def likely_sites(
    gpu: Gpu, padded: PaddedSequences, model: PackedModels, lone_site_odds: int, min_pwm_score: int
) -> LikelySites:
    batch = ModelsOnCard(gpu, padded, model)
    surveys = gpu.zeros((LikelySites.slots(padded, model), 2), np.int16)

    def launch(*output: object) -> None:
        for run in batch.runs:
            gpu.launch(
                batch.program, "likely_sites", batch.blocks_per_model * batch.program.threads, batch.models,
                batch.offset_scores, lone_site_odds, min_pwm_score, surveys, *output, *batch.text, *run,
            )  # fmt: skip

    rows = gpu.collect(int(model.boxes[0]), launch, capacity=4096 + len(padded.codes) // 16)
    return LikelySites(rows, gpu.download(surveys))
