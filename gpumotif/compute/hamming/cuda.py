"""A tile of the matrix to a block, and a candidate to a warp."""

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.gpu.device import PAIRS_PER_LAUNCH, Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.words import MotifProblem

_TILE_ROWS = 64


def program_for(words: np.ndarray) -> Program:
    return Program.for_words("hamming.cu", words, TILE_ROWS=_TILE_ROWS)


def hamming_matrix(gpu: Gpu, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    program, height, width = program_for(left), left.shape[1], right.shape[1]
    pitch = -(-width // 4)
    words = gpu.upload(left), height, gpu.upload(right), width
    band = max(1, min(gpu.free_bytes(), PAIRS_PER_LAUNCH) // max(4 * pitch, 1))
    distances = np.empty((height, width), np.uint8)
    for top in range(0, height if width else 0, band):
        rows = min(band, height - top)
        blocks = -(-rows // _TILE_ROWS) * -(-pitch // program.threads)
        packed = gpu.empty((rows, pitch), np.uint32)
        gpu.launch(
            program, "hamming_matrix", blocks * program.threads, *words, top, rows, packed, pitch
        )
        distances[top : top + rows] = gpu.download(packed).view(np.uint8)[:, :width]
        del packed  # before the next band is allocated
    return distances


def window_arguments(gpu: Gpu, problem: MotifProblem) -> tuple[object, ...]:
    """The planes, their stride, the rows' starts and the number of rows."""
    planes, starts = problem.windows.planes, problem.windows.starts
    gpu.require_time_for(planes.shape[1] // 32 + len(starts))
    return gpu.resident(planes), planes.shape[1], gpu.resident(starts), len(starts) - 1


def coverage(
    gpu: Gpu,
    problem: MotifProblem,
    candidates: np.ndarray,
    columns: int | None = None,
    head: tuple[int, int] = (0, 0),
) -> np.ndarray:
    """With `columns`, the support of the candidates' prefixes of that length; and see `bitmap.Head`."""
    windows = problem.windows
    # A row costs a step of 128 windows however short it is, and wide words cost more.
    cost = (windows.planes.shape[1] + 128 * len(windows.starts)) * windows.planes[:, 0].nbytes // 8
    batch = max(1, min(PAIRS_PER_LAUNCH // cost, gpu.free_bytes() // 64))
    support = np.empty(candidates.shape[1], np.int32)
    for first in range(0, len(support), batch):
        words = candidates[:, first : first + batch]
        count = words.shape[1]
        covered = gpu.empty(count, np.int32)
        gpu.launch(
            program_for(words), "coverage", 32 * count, *window_arguments(gpu, problem),
            gpu.upload(words), count, windows.length if columns is None else columns,
            problem.mismatches, *head, problem.quorum, covered,
        )  # fmt: skip
        support[first : first + count] = gpu.download(covered)
    return support


EXTREMES = [program_for(samples.SHORT_DNA), program_for(samples.LONG_PROTEIN)]
