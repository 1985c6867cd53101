"""The sigma engine: a warp to a pair."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.cuda import shifts
from gpumotif.compute.cuda.gpu import Gpu
from gpumotif.compute.cuda.hamming import window_arguments
from gpumotif.compute.pairs import Pairs
from gpumotif.compute.words import MotifProblem


def tree_search(gpu: Gpu, problem: MotifProblem, pairs: Pairs) -> Iterator[np.ndarray]:
    windows = problem.windows
    inputs = (
        *window_arguments(gpu, problem), windows.length, problem.mismatches, pairs.needed,
        gpu.upload(pairs.table), gpu.upload(pairs.order),
    )  # fmt: skip
    rooms = shifts.room_for_rows(windows, problem.mismatches + 1)
    return shifts.search(gpu, "trees.cu", "tree_search", windows, inputs, rooms, len(pairs.table))
