"""The sigma engine: a warp to a pair."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.depth_first import work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.hamming.cuda import window_arguments
from gpumotif.compute.trees import Pairs
from gpumotif.compute.words import MotifProblem


def tree_search(gpu: Gpu, problem: MotifProblem, pairs: Pairs) -> Iterator[np.ndarray]:
    windows = problem.windows
    inputs = (
        *window_arguments(gpu, problem), windows.length, problem.mismatches, pairs.needed,
        gpu.upload(pairs.table), gpu.upload(pairs.order),
    )  # fmt: skip
    rooms = work_queue.room_for_rows(windows, problem.mismatches + 1)
    return work_queue.search(
        gpu, "trees.cu", "tree_search", windows, inputs, rooms, len(pairs.table)
    )


EXTREMES = work_queue.extremes("trees.cu")
