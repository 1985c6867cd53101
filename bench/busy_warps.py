"""How busy the warps of a large card would be in the tuple search of (21,8). Nothing runs on a GPU.

    python -m bench.busy_warps [EVERY]

The units of every EVERY-th anchor are run on the CPU, which counts their steps. The real scheduler then
replays as many units as the search has, drawn from those, in the smallest batches that a run gives a GPU.
A split falls at a random point of what a warp has left, and each launch costs some idle steps.
"""

import itertools
import sys
import tempfile
from unittest import mock

import numpy as np

from bench.cases import instance
from bench.timing import print_row
from gpumotif.compute.depth_first import rooms, rows
from gpumotif.compute.gpu import work_queue
from gpumotif.compute.tuples import plan_anchors
from gpumotif.compute.tuples.cpu import tuple_search
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem
from gpumotif.formats.sequences import read_sequences
from gpumotif.run.runner import BATCHES_PER_GPU

RESIDENT_WARPS, UNITS_PER_BATCH = 2_400, 3_200  # on 100 multiprocessors
CPU_WORK_PER_STEP = 8
IDLE_STEPS_PER_LAUNCH = 400  # for a quarter of a millisecond on the host
SMALLEST_PART = 200  # steps


class ReplayedCard:
    """Its arrays are NumPy's, and a unit is only a number of steps."""

    upload, download = staticmethod(np.array), staticmethod(np.array)
    zeros = empty = staticmethod(np.zeros)

    def __init__(self, sizes):
        self.crews, self.growths, self.sizes = {}, {}, sizes
        self.left, self.elapsed, self.launches = np.zeros(RESIDENT_WARPS, int), 0, 0
        self._rng = np.random.default_rng(0)

    def resident_warps(self, *_):
        return RESIDENT_WARPS

    def free_bytes(self):
        return 1 << 33

    def launch(
        self, _program, _kernel, _threads, queue, count, _warps, limit, _states, held, *rest
    ):
        used, taken = np.zeros(RESIDENT_WARPS, int), 0
        while True:
            steps = np.minimum(self.left, limit - used)
            used, self.left = used + steps, self.left - steps
            held[self.left == 0] = 0
            free = np.flatnonzero(used < limit)
            free = free[np.argsort(used[free])][: count - taken]
            if not len(free):
                break
            held[free, : work_queue.STEPS] = queue[taken : taken + len(free)]
            self.left[free], taken = self.sizes[held[free, work_queue.NUMBER]], taken + len(free)
        rest[-1][1] = taken
        self.elapsed, self.launches = (
            self.elapsed + used.max() + IDLE_STEPS_PER_LAUNCH,
            self.launches + 1,
        )

    def share_out(self, crew, pairs, _count):
        givers, takers = pairs[self.left[pairs[:, 0]] >= 2 * SMALLEST_PART].T
        self.left[takers] = self._rng.integers(SMALLEST_PART, self.left[givers] - SMALLEST_PART + 1)
        self.left[givers] -= self.left[takers]
        crew.device_held[takers] = crew.device_held[givers]


def unit_sizes(every):
    with tempfile.TemporaryDirectory() as scratch:
        sequences = read_sequences(instance("l21_d8_q20", scratch)[0], print)
    problem = MotifProblem(pack_windows(sequences, 21, False), 8, 20)
    anchors, sizes, allocate = plan_anchors(problem), [], rows.allocate
    levels = allocate(problem.windows, 9)
    for unit in range(anchors.units):
        if unit // anchors.stripes % every == 0:
            levels.work[0] = levels.first[0] = 0
            with mock.patch.object(rows, "allocate", return_value=levels):
                list(tuple_search(problem, anchors, range(unit, unit + 1)))
            sizes.append(int(levels.work[0]) // CPU_WORK_PER_STEP + 1)
    return np.random.default_rng(0).choice(sizes, anchors.units)


def replay(sizes, batches_at_once, may_split):
    card, program = ReplayedCard(sizes), rooms.extremes("tuples.cu")[0]
    search = work_queue.Search(program, "replay", (), (), 2, card.share_out if may_split else None)
    every = range(len(sizes))
    batches = (
        work_queue.run(card, search, every[at : at + UNITS_PER_BATCH])
        for at in every[::UNITS_PER_BATCH]
    )
    threads = [itertools.chain.from_iterable(batches) for _ in range(batches_at_once)]
    for _ in itertools.zip_longest(*threads):
        pass
    return f"{sizes.sum() / (card.elapsed * RESIDENT_WARPS):.0%}", f"{card.launches:,}"


def main(every="24"):
    sizes = unit_sizes(int(every))
    print(f"{len(sizes):,} units; the mean is {sizes.mean() / sizes.max():.0%} of the longest")
    print_row("Batches at once", "Units split", "Busy", "Launches")
    for batches_at_once, may_split in itertools.product((1, BATCHES_PER_GPU), (False, True)):
        print_row(
            batches_at_once,
            "yes" if may_split else "no",
            *replay(sizes, batches_at_once, may_split),
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
