"""A warp to a task of `tasks.py`, or to a run of given models that begin alike."""

import functools
from collections.abc import Iterator

import numpy as np

from gpumotif.compute import box_links, windows
from gpumotif.compute.box_links import Shapes, Text, tail_letters
from gpumotif.compute.box_links.tasks import TaskPlan, whole_tasks
from gpumotif.compute.gpu import work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.model.limits import MAX_LETTERS, MAX_MOTIF_LENGTH

_FIRST_ARENA, _LARGEST_ARENA = 3 * 2**14, 3 * 2**31  # three words to an occurrence
_ROOMS_PER_POOLED = 4
_MODELS_PER_UNIT = 64


def program_for(most_groups: int) -> Program:
    """Counters come in a few sizes, since each size is compiled."""
    bits, constants = 6 * -(-most_groups.bit_length() // 6), constants_of(box_links, windows)
    return Program.of("box_links.cu", THREADS=128, COUNTER_BITS=bits, STATE_WORDS=28, **constants)


EXTREMES = [program_for(1_000), program_for(2 * MAX_LETTERS)]


def _search(gpu: Gpu, text: Text, shapes: Shapes, quorum: int) -> work_queue.QueuedSearch:
    inputs = (
        *map(gpu.resident, text[:3]), len(text.ahead), text.strands, text.count_repeats,
        gpu.resident(shapes.table), shapes.table.shape[1], shapes.most_errors, quorum,
        gpu.resident(_BALLS),
    )  # fmt: skip
    rooms = (
        work_queue.Room(2 * (MAX_MOTIF_LENGTH + 1), np.int64),
        work_queue.Room(_FIRST_ARENA, np.uint32, _LARGEST_ARENA),
        work_queue.Room(_FIRST_ARENA // _ROOMS_PER_POOLED, np.uint32, _LARGEST_ARENA),
        work_queue.Room(1, np.uint64),  # the first warp's says how much of the pool is used
    )
    groups = len(text.ahead) if text.count_repeats else int(text.strand_of[-1]) + 1
    return work_queue.QueuedSearch(program_for(groups), "follow_links", inputs, rooms, 3)


def frequent_models(
    gpu: Gpu, text: Text, shapes: Shapes, quorum: int, units: range
) -> Iterator[np.ndarray]:
    search = _search(gpu, text, shapes, quorum)
    plan = TaskPlan.of(text, shapes, units, gpu.parallel_units)
    if not plan.is_sliced:
        for rows in _run(gpu, search, plan.prefixes):
            yield rows[:, 2 - shapes.words :]
        return
    parts = gpu.zeros((len(plan.prefixes), plan.slices, plan.tails), np.uint32)
    for no_rows in _run(gpu, search, plan.sliced(text, parts.data.ptr)):
        yield no_rows[:, 2 - shapes.words :]
    adding = functools.partial(
        gpu.launch, search.program, "add_slices", len(parts) * plan.tails,
        parts, plan.slices, plan.tails, quorum,
    )  # fmt: skip
    yield _as_models(shapes, plan.prefixes, gpu.collect(3, adding).view(np.int64))


def _run(gpu: Gpu, search: work_queue.QueuedSearch, tasks: np.ndarray) -> Iterator[np.ndarray]:
    return work_queue.run(gpu, search, range(len(tasks)), tasks.view(np.int64))


def _as_models(shapes: Shapes, prefixes: np.ndarray, found: np.ndarray) -> np.ndarray:
    """From the rows of `add_slices`. Prefixes that are so few are short, so their models fill only the last word."""
    task, tail, support = found.T
    shape = prefixes["shape"][task]
    tail_bits = 2 * np.array([tail_letters(it) for it in shapes.each])[shape]
    rows = np.zeros((len(task), shapes.words + 1), np.uint64)
    rows[:, -2] = prefixes["prefix"][task] << tail_bits | tail
    rows[:, -1] = shape << 32 | support
    return rows[tail >> tail_bits == 0]


def model_supports(
    gpu: Gpu, text: Text, shapes: Shapes, shape: int, models: np.ndarray
) -> np.ndarray:
    """Each model goes to the card after the number of letters whose lists it shares with the last."""
    shared, stem = (
        np.zeros(len(models) + 1, np.uint8),
        min(shapes.each[shape].lengths[0], windows.AHEAD),
    )
    shared[1:-1] = (models[1:, :-1] == models[:-1, :-1]).cumprod(axis=1, dtype=np.uint8).sum(axis=1)
    shared[shared < stem] = shared[::_MODELS_PER_UNIT] = 0
    given = gpu.upload(np.column_stack([shared, np.pad(models, ((0, 1), (0, 0)))]))
    tasks = whole_tasks(text, shape, windows.AHEAD, np.flatnonzero(shared[:-1] == 0))
    tasks["given"] = given.data.ptr
    support = np.zeros(len(models), np.int64)
    for rows in _run(gpu, _search(gpu, text, shapes, 0), tasks):
        support[rows[:, 1]] = rows[:, 2]
    return support


def _balls() -> np.ndarray:
    """[radius, a centre's last five bits, the five before XOR the lane]: 32 tails' membership."""
    radius, centre, upper, lower = np.ogrid[:6, :32, :32, :32]
    flips = upper << 5 | centre ^ lower
    inside = np.bitwise_count((flips | flips >> 1) & 0x155) <= radius
    return np.packbits(inside, bitorder="little").view(np.uint32)


_BALLS = _balls()
