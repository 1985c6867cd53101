"""Launching the searches of `work_queue.cuh`, whose warps take units until none is left."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.depth_first import MOST_SLACK, ROW_BITS, ROWS_WORTH_KEEPING, STACK_DEPTH
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.words import Windows

Room = tuple[int, type[np.integer]]  # the size and type of a buffer that each warp has to itself

_WORK_PER_LAUNCH = 20_000  # steps of a warp, each a few dependent loads
_FOUND_PER_LAUNCH = 262_144
_STATE_WORDS = 16


def program_for(file: str, planes: np.ndarray, letters: int) -> Program:
    return Program.for_words(
        file, planes, THREADS=128, LETTERS=letters, STACK_DEPTH=STACK_DEPTH, ROW_BITS=ROW_BITS,
        MOST_SLACK=MOST_SLACK, ROWS_WORTH_KEEPING=ROWS_WORTH_KEEPING, STATE_WORDS=_STATE_WORDS,
    )  # fmt: skip


def extremes(file: str) -> list[Program]:
    return [program_for(file, samples.SHORT_DNA, 4), program_for(file, samples.LONG_PROTEIN, 20)]


def room_for_rows(windows: Windows, levels: int) -> list[Room]:
    """The lists and the arena of `rows.cuh`."""
    lists = levels * (2 * len(windows.starts) - 1)
    return [(lists, np.int64), (levels * int(windows.starts[-1]), np.uint32)]


def room_for_prefixes(windows: Windows) -> Room:
    return 32 * windows.letters * windows.length * (len(windows.planes) + 2), np.uint64


def search(
    gpu: Gpu,
    file: str,
    kernel: str,
    windows: Windows,
    inputs: Sequence[object],
    rooms: Sequence[Room],
    units: int,
) -> Iterator[np.ndarray]:
    """The words found by each launch. The kernel takes the inputs, then each room and its size."""
    planes, program = windows.planes, program_for(file, windows.planes, windows.letters)
    per_warp = 32 * 8 * _STATE_WORDS + sum(size * np.dtype(kind).itemsize for size, kind in rooms)
    warps = max(1, min(units, gpu.parallel_units, gpu.free_bytes() // per_warp))
    buffers = [part for size, kind in rooms for part in (gpu.empty(warps * size, kind), size)]
    states = gpu.zeros(32 * warps * _STATE_WORDS, np.uint64)
    found = gpu.empty((_FOUND_PER_LAUNCH + 32 * warps, len(planes)), planes.dtype)
    units_taken, busy = gpu.zeros(1, np.uint64), warps
    while busy:
        counters = gpu.zeros(2, np.uint64)
        gpu.launch(
            program, kernel, 32 * warps, *inputs, *buffers,
            units, warps, _WORK_PER_LAUNCH, states, found, _FOUND_PER_LAUNCH, counters, units_taken,
        )  # fmt: skip
        count, busy = gpu.download(counters).tolist()
        yield gpu.download(found[:count]).T
