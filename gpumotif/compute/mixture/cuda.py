"""The E-step: one launch for each box of the models, and one to add up their likely sites."""

import math

import numpy as np

from gpumotif.compute import mixture
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.mixture import Expected, Models, PaddedSequences

_CONSTANTS = (
    "MAX_BOXES",
    "MAX_WIDTH",
    "MARGIN",
    "GAPS",
    "BLOCK",
    "UNITS",
    "MATRIX_UNITS",
    "IMPOSSIBLE",
    "CUT",
)
PROGRAM = Program.of(
    "mixture.cu", THREADS=128, **{name: getattr(mixture, name) for name in _CONSTANTS}
)
_POSITIONS_PER_LAUNCH = 2**28


def expect(gpu: Gpu, padded: PaddedSequences, models: Models) -> Expected:
    per_model = padded.strands * len(padded.codes)
    room = min(gpu.free_bytes() // (2 * mixture.MAX_BOXES), _POSITIONS_PER_LAUNCH)
    batch = max(1, room // per_model)
    shapes = Expected.shapes(models.size, padded.offsets)
    sizes = [math.prod(shape[1:]) for shape in shapes]
    sums = np.empty((models.size, sum(sizes)), np.int64)
    for first in range(0, models.size, batch):
        some = slice(first, first + batch)
        sums[some] = _sums(gpu, padded, models.take(some), sum(sizes))
    parts = zip(np.hsplit(sums, np.cumsum(sizes)[:-1]), shapes, strict=True)
    return Expected._make(np.ascontiguousarray(part).reshape(shape) for part, shape in parts)


def _sums(gpu: Gpu, padded: PaddedSequences, models: Models, words: int) -> np.ndarray:
    positions, places, rows = (
        len(padded.codes),
        int(models.boxes.max()),
        models.size * padded.strands,
    )
    letters = gpu.resident(padded.codes), gpu.resident(padded.clear)
    shapes = [
        gpu.upload(array)
        for array in (models.boxes, models.widths, models.gap_ranges, models.gap_scores)
    ]
    tops = models.scores.max(axis=3)
    penalties = gpu.upload((tops[..., None] - models.scores).clip(max=255).astype(np.uint8))
    has_box = np.arange(mixture.MAX_BOXES) < models.boxes[:, None]
    in_use = has_box[..., None] & (np.arange(mixture.MAX_WIDTH) < models.widths[..., None])
    best = (tops * in_use).sum(axis=(1, 2), dtype=np.int32)
    odds = models.odds - best * (mixture.UNITS // mixture.MATRIX_UNITS)

    chains = gpu.empty((rows, places, positions), np.int16)
    for place in reversed(range(places)):
        gpu.launch(
            PROGRAM, "score_chains", rows * -(-positions // PROGRAM.threads) * PROGRAM.threads, *letters,
            gpu.resident(padded.context), positions, padded.strands, *shapes, penalties, place, places, chains,
        )  # fmt: skip
    blocks = max(1, min(gpu.parallel_units // 2 // models.size, len(padded.starts) // 4))
    sums = gpu.zeros((models.size, words), np.uint64)
    gpu.launch(
        PROGRAM, "weigh_groups", models.size * blocks * PROGRAM.threads, *letters, positions, padded.strands,
        gpu.resident(padded.starts), gpu.resident(padded.shifts), len(padded.starts) - 1, padded.offsets, *shapes,
        *map(gpu.upload, (odds, models.per_sequence, models.anchor, models.offset_scores)),
        chains, places, gpu.resident(mixture.WEIGHTS), gpu.resident(mixture.LOGS), blocks, sums,
    )  # fmt: skip
    return gpu.download(sums).view(np.int64)


EXTREMES = [PROGRAM]
