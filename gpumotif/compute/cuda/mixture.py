"""The E-step: one launch for each box of the models, and one to add up their likely sites."""

import math

import numpy as np

from gpumotif.compute import mixture
from gpumotif.compute.cuda.gpu import Gpu
from gpumotif.compute.cuda.program import Program
from gpumotif.compute.mixture import Expected, Models, Track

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


def expect(gpu: Gpu, track: Track, models: Models) -> Expected:
    per_model = track.strands * len(track.codes)
    batch = max(
        1, min(gpu.free_bytes() // (2 * mixture.MAX_BOXES), _POSITIONS_PER_LAUNCH) // per_model
    )
    shapes = Expected.shapes(models.size, track.offsets)
    sizes = [math.prod(shape[1:]) for shape in shapes]
    sums = np.empty((models.size, sum(sizes)), np.int64)
    for first in range(0, models.size, batch):
        sums[first : first + batch] = _sums(
            gpu, track, models.take(slice(first, first + batch)), sum(sizes)
        )
    parts = np.hsplit(sums, np.cumsum(sizes)[:-1])
    return Expected(
        *(
            np.ascontiguousarray(part).reshape(shape)
            for part, shape in zip(parts, shapes, strict=True)
        )
    )


def _sums(gpu: Gpu, track: Track, models: Models, words: int) -> np.ndarray:
    positions, places, rows = len(track.codes), int(models.boxes.max()), models.size * track.strands
    letters = gpu.resident(track.codes), gpu.resident(track.clear)
    shapes = [
        gpu.upload(array)
        for array in (models.boxes, models.widths, models.gap_ranges, models.gap_scores)
    ]
    tops = models.scores.max(axis=3)
    penalties = gpu.upload((tops[..., None] - models.scores).clip(max=255).astype(np.uint8))
    in_use = (np.arange(mixture.MAX_WIDTH) < models.widths[..., None]) & (
        np.arange(mixture.MAX_BOXES) < models.boxes[:, None]
    )[..., None]
    odds = models.odds - (tops * in_use).sum(axis=(1, 2), dtype=np.int32) * (
        mixture.UNITS // mixture.MATRIX_UNITS
    )

    chains = gpu.empty((rows, places, positions), np.int16)
    for place in reversed(range(places)):
        gpu.launch(
            PROGRAM, "score_chains", rows * -(-positions // PROGRAM.threads) * PROGRAM.threads, *letters,
            gpu.resident(track.surprise), positions, track.strands, *shapes, penalties, place, places, chains,
        )  # fmt: skip
    blocks = max(1, min(gpu.parallel_units // 2 // models.size, len(track.starts) // 4))
    sums = gpu.zeros((models.size, words), np.uint64)
    gpu.launch(
        PROGRAM, "weigh_groups", models.size * blocks * PROGRAM.threads, *letters, positions, track.strands,
        gpu.resident(track.starts), gpu.resident(track.shifts), len(track.starts) - 1, track.offsets, *shapes,
        *map(gpu.upload, (odds, models.per_sequence, models.anchor, models.offset_scores)),
        chains, places, gpu.resident(mixture.WEIGHTS), gpu.resident(mixture.LOGS), blocks, sums,
    )  # fmt: skip
    return gpu.download(sums).view(np.int64)
