"""A warp to a candidate, with its shapes' tallies in global memory."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute import real, samples
from gpumotif.compute.gpu import work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.submotifs import FEW_INSTANCES, MANY_INSTANCES, Mining, Submotifs

_OTHER_FIELDS = 2  # of a tally, beside its sequences with each number of errors


def program_for(planes: np.ndarray, rule: Submotifs) -> Program:
    return Program.for_words(
        "submotifs.cu", planes, THREADS=128, SUBMOTIF=rule.length, MISMATCHES=rule.mismatches,
        STATE_WORDS=2, FEW_INSTANCES=FEW_INSTANCES, MANY_INSTANCES=MANY_INSTANCES, **constants_of(real),
    )  # fmt: skip


def best_shapes(gpu: Gpu, mining: Mining, candidates: range) -> Iterator[np.ndarray]:
    (planes, starts, *_), words, rule, shapes, judging = mining
    inputs = (
        gpu.resident(planes), planes.shape[1], gpu.resident(starts), len(starts) - 1,
        gpu.resident(words), words.shape[1], rule.window, rule.coverage,
        *map(gpu.resident, shapes), len(shapes.columns),
        *map(gpu.resident, judging[:5]), len(judging.quorums), judging.order, judging.places,
    )  # fmt: skip
    rooms = (
        work_queue.Room(len(shapes.columns) * (_OTHER_FIELDS + rule.window + 1), np.uint32),
        work_queue.Room(len(judging.quorums), np.uint64),
    )
    search = work_queue.QueuedSearch(program_for(planes, rule), "best_shapes", inputs, rooms, 4)
    return (rows.view(np.int64) for rows in work_queue.run(gpu, search, candidates))


EXTREMES = [
    program_for(samples.SHORT_DNA, rule)
    for rule in (Submotifs(20, 5, 1, 10), Submotifs(24, 8, 2, 12))
]
