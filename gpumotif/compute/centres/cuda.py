"""The centres of cliques: a warp to a clique."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.depth_first import work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.words import MotifProblem


def clique_centres(gpu: Gpu, problem: MotifProblem, members: np.ndarray) -> Iterator[np.ndarray]:
    windows, (_, cliques, size) = problem.windows, members.shape
    inputs = gpu.upload(members), size, windows.length, problem.mismatches
    rooms = [work_queue.room_for_prefixes(windows)]
    return work_queue.search(gpu, "centres.cu", "clique_centres", windows, inputs, rooms, cliques)


EXTREMES = work_queue.extremes("centres.cu")
