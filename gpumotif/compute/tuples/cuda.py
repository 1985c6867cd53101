"""The tuple engine: a warp to a work unit."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.depth_first import STACK_DEPTH, work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.hamming.cuda import window_arguments
from gpumotif.compute.tuples import Anchors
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
        *work_queue.room_for_rows(windows, min(STACK_DEPTH, problem.quorum)),
        work_queue.room_for_prefixes(windows),
    ]
    return work_queue.search(gpu, "tuples.cu", "tuple_search", windows, inputs, rooms, len(units))


EXTREMES = work_queue.extremes("tuples.cu")
