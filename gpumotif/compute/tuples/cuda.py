"""The tuple engine: a warp to a work unit."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.depth_first import STACK_DEPTH, rooms
from gpumotif.compute.gpu import work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.hamming.cuda import window_arguments
from gpumotif.compute.tuples import Anchors
from gpumotif.compute.words import MotifProblem

EXTREMES = rooms.extremes("tuples.cu")


def tuple_search(
    gpu: Gpu, problem: MotifProblem, anchors: Anchors, units: range
) -> Iterator[np.ndarray]:
    windows = problem.windows
    inputs = (
        len(anchors.rows), *window_arguments(gpu, problem)[:3], windows.length, problem.mismatches,
        problem.quorum, gpu.resident(anchors.rows), gpu.resident(anchors.before),
        len(anchors.before) - 1, anchors.stripes,
    )  # fmt: skip
    levels = min(STACK_DEPTH, problem.quorum)
    search = work_queue.QueuedSearch(
        rooms.program_for("tuples.cu", windows.planes, windows.letters),
        "tuple_search",
        inputs,
        (*rooms.rooms_for_rows(gpu, windows, levels), rooms.room_for_prefixes(windows)),
        len(windows.planes),
        rooms.sharing_out(len(anchors.rows), anchors.stripes),
    )
    return rooms.as_words(work_queue.run(gpu, search, units), windows)
