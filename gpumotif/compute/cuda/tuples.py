"""The tuple engine: a warp to a work unit."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.cuda import shifts
from gpumotif.compute.cuda.gpu import Gpu
from gpumotif.compute.cuda.hamming import window_arguments
from gpumotif.compute.units import STACK_DEPTH, Anchors
from gpumotif.compute.words import MotifProblem


def tuple_search(
    gpu: Gpu, problem: MotifProblem, anchors: Anchors, units: range
) -> Iterator[np.ndarray]:
    windows = problem.windows
    inputs = (
        *window_arguments(gpu, problem)[:3], windows.length, problem.mismatches, problem.quorum,
        gpu.resident(anchors.rows), len(anchors.rows),
        gpu.resident(anchors.before), len(anchors.before) - 1, anchors.stripes, units.start,
    )  # fmt: skip
    rooms = [
        *shifts.room_for_rows(windows, min(STACK_DEPTH, problem.quorum)),
        shifts.room_for_prefixes(windows),
    ]
    return shifts.search(gpu, "tuples.cu", "tuple_search", windows, inputs, rooms, len(units))
