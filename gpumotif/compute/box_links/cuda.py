"""A warp to a prefix, or to a run of given models that begin alike."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute import box_links, windows
from gpumotif.compute.box_links import Shapes, Text
from gpumotif.compute.gpu import work_queue
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.model.limits import MAX_LETTERS, MAX_MOTIF_LENGTH

_FIRST_ARENA, _LARGEST_ARENA = 3 * 2**14, 3 * 2**31  # three words to an occurrence
_MODELS_PER_UNIT = 64


def program_for(most_groups: int) -> Program:
    """Counters come in a few sizes, since each size is compiled."""
    bits, constants = 6 * -(-most_groups.bit_length() // 6), constants_of(box_links, windows)
    return Program.of("box_links.cu", THREADS=128, COUNTER_BITS=bits, STATE_WORDS=26, **constants)


EXTREMES = [program_for(1_000), program_for(2 * MAX_LETTERS)]


def _search(gpu: Gpu, text: Text, shapes: Shapes, quorum: int) -> work_queue.Search:
    inputs = (
        *map(gpu.resident, text[:3]), len(text.ahead), text.strands, text.count_repeats,
        gpu.resident(shapes.table), shapes.table.shape[1], shapes.most_errors, shapes.unit_depth,
        quorum, gpu.resident(_BALLS),
    )  # fmt: skip
    rooms = (
        work_queue.Room(2 * (MAX_MOTIF_LENGTH + 1), np.int64),
        work_queue.Room(_FIRST_ARENA, np.uint32, _LARGEST_ARENA),
    )
    groups = len(text.ahead) if text.count_repeats else int(text.strand_of[-1]) + 1
    return work_queue.Search(program_for(groups), "follow_links", inputs, rooms, 3)


def frequent_models(
    gpu: Gpu, text: Text, shapes: Shapes, quorum: int, units: range
) -> Iterator[np.ndarray]:
    for rows in work_queue.run(gpu, _search(gpu, text, shapes, quorum), units):
        yield rows[:, 2 - shapes.words :]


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
    data = np.column_stack([shared, np.pad(models, ((0, 1), (0, 0)))])
    units, support = np.flatnonzero(shared[:-1] == 0) | shape << 32, np.zeros(len(models), np.int64)
    for rows in work_queue.run(gpu, _search(gpu, text, shapes, 0), units, data):
        support[rows[:, 1]] = rows[:, 2]
    return support


def _balls() -> np.ndarray:
    """[radius, a centre's last five bits, the five before XOR the lane]: 32 tails' membership."""
    radius, centre, upper, lower = np.ogrid[:6, :32, :32, :32]
    flips = upper << 5 | centre ^ lower
    inside = np.bitwise_count((flips | flips >> 1) & 0x155) <= radius
    return np.packbits(inside, bitorder="little").view(np.uint32)


_BALLS = _balls()
