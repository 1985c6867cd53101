"""The centres of cliques: a warp to a clique."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.cuda import shifts
from gpumotif.compute.cuda.gpu import Gpu
from gpumotif.compute.words import MotifProblem


def clique_centres(gpu: Gpu, problem: MotifProblem, members: np.ndarray) -> Iterator[np.ndarray]:
    windows, (_, cliques, size) = problem.windows, members.shape
    inputs = gpu.upload(members), size, windows.length, problem.mismatches
    rooms = [shifts.room_for_prefixes(windows)]
    return shifts.search(gpu, "centres.cu", "clique_centres", windows, inputs, rooms, cliques)
