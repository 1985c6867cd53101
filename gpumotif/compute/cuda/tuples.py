"""The tuple engine: warps take units from a shared counter, over as many launches as they need."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.cuda.gpu import Gpu
from gpumotif.compute.cuda.program import Program
from gpumotif.compute.units import STACK_DEPTH, Anchors, root_rows
from gpumotif.compute.words import MotifProblem

_WORK_PER_LAUNCH = 20_000  # steps of a warp, each a few dependent loads
_FOUND_PER_LAUNCH = 262_144
_LEVEL_WORDS = 8  # the size of a lane's saved state


def program_for(planes: np.ndarray, letters: int) -> Program:
    return Program.for_words(
        "tuples.cu", planes, THREADS=128, LETTERS=letters, STACK_DEPTH=STACK_DEPTH
    )


def tuple_search(
    gpu: Gpu, problem: MotifProblem, anchors: Anchors, units: range
) -> Iterator[np.ndarray]:
    windows, rows = problem.windows, len(anchors.rows)
    planes = windows.planes
    arena_size = min(STACK_DEPTH, problem.quorum) * int(windows.starts[-1])
    prefix_room = 32 * windows.letters * windows.length
    prefix_words = prefix_room * (len(planes) + 2)
    inputs = (
        gpu.resident(planes), planes.shape[1], windows.length, problem.mismatches, problem.quorum,
        gpu.upload(root_rows(problem, anchors)), rows,
        gpu.resident(anchors.before), len(anchors.before) - 1, anchors.stripes,
    )  # fmt: skip
    bytes_per_warp = 4 * arena_size + 8 * (prefix_words + STACK_DEPTH * rows + 32 * _LEVEL_WORDS)
    warps = max(1, min(len(units), gpu.parallel_units, gpu.free_bytes() // bytes_per_warp))
    state = (
        gpu.zeros(32 * warps * _LEVEL_WORDS, np.uint64), gpu.empty(warps * STACK_DEPTH * rows, np.int64),
        gpu.empty(warps * arena_size, np.uint32), arena_size,
        gpu.empty(warps * prefix_words, np.uint64), prefix_room,
    )  # fmt: skip
    found = gpu.empty((_FOUND_PER_LAUNCH + 32 * warps, len(planes)), planes.dtype)
    units_taken, busy = gpu.zeros(1, np.uint64), warps
    while busy:
        counters = gpu.zeros(2, np.uint64)
        gpu.launch(
            program_for(planes, windows.letters), "tuple_search", 32 * warps, *inputs,
            units.start, len(units), warps, _WORK_PER_LAUNCH, *state,
            found, _FOUND_PER_LAUNCH, counters, units_taken,
        )  # fmt: skip
        count, busy = gpu.download(counters).tolist()
        yield gpu.download(found[:count]).T
