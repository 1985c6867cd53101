"""The centres of cliques: a warp to a clique."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.depth_first import rooms
from gpumotif.compute.gpu import work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.words import MotifProblem

EXTREMES = rooms.extremes("centres.cu")


def clique_centres(gpu: Gpu, problem: MotifProblem, members: np.ndarray) -> Iterator[np.ndarray]:
    windows, (planes, cliques, size) = problem.windows, members.shape
    search = work_queue.QueuedSearch(
        rooms.program_for("centres.cu", windows.planes, windows.letters),
        "clique_centres",
        (size, windows.length, problem.mismatches),
        (rooms.room_for_prefixes(windows),),
        planes,
    )
    found = work_queue.run(gpu, search, range(cliques), np.moveaxis(members, 0, -1))
    return rooms.as_words(found, windows)
