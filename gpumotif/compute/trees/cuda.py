"""The sigma engine: a warp to a pair."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.depth_first import rooms
from gpumotif.compute.gpu import work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.hamming.cuda import window_arguments
from gpumotif.compute.trees import Pairs
from gpumotif.compute.words import MotifProblem

EXTREMES = rooms.extremes("trees.cu")


def tree_search(gpu: Gpu, problem: MotifProblem, pairs: Pairs) -> Iterator[np.ndarray]:
    windows, rows = problem.windows, len(problem.windows.starts) - 1
    search = work_queue.QueuedSearch(
        rooms.program_for("trees.cu", windows.planes, windows.letters),
        "tree_search",
        (
            rows,
            *window_arguments(gpu, problem)[:3],
            windows.length,
            problem.mismatches,
            pairs.needed,
        ),
        rooms.rooms_for_rows(gpu, windows, problem.mismatches + 1),
        len(windows.planes),
        rooms.sharing_out(rows),
    )
    table = pairs.table + np.array([0, 0, 1, 1]) * pairs.table.size
    found = work_queue.run(gpu, search, range(len(table)), np.append(table, pairs.order))
    return rooms.as_words(found, windows)
