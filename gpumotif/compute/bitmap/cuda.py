"""The bitmap engine: the host grows stems, and the GPU tries every ending of each."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.bitmap import (
    BLOCK_LETTERS,
    Head,
    padded_length,
    prefix_depth,
    without_padding,
)
from gpumotif.compute.gpu.device import PAIRS_PER_LAUNCH, Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.hamming.cuda import coverage, window_arguments
from gpumotif.compute.words import MotifProblem, unpack
from gpumotif.model.limits import MAX_RECORDS

_FREE_LETTERS = 3  # the end of a prefix is spelt by the block's index, which spares the host
_MOST_STEMS = 65_536
_PAIRS_PER_WINDOW, _PAIRS_PER_BALL = 16, 512  # what painting costs, in comparisons
_PAIRS_PER_ROW = 8_192  # and wiping and reading the canvas
_PAIRS_PER_BLOCK = 2**27
_FEWEST_ROWS = 8  # in a slice, whose counts cost about as much to add up as so many rows
_MOST_FOUND = 4 ** (BLOCK_LETTERS + _FREE_LETTERS)  # in a launch: as many as one stem can have
_SUFFIXES = 4**BLOCK_LETTERS


def program_for(planes: np.ndarray, spare_rows: int) -> Program:
    """Counters come in a few sizes, since each size is compiled."""
    bits = spare_rows.bit_length()
    return Program.for_words("bitmap.cu", planes, COUNTER_BITS=bits + bits % 2)


def bitmap_search(
    gpu: Gpu, problem: MotifProblem, head: Head, is_wanted: np.ndarray, units: range
) -> Iterator[np.ndarray]:
    depth, prefix_length = prefix_depth(problem), padded_length(problem) - BLOCK_LETTERS
    free_letters = min(_FREE_LETTERS, prefix_length - depth)
    at_a_time = max(PAIRS_PER_LAUNCH // _cost(problem) >> 2 * free_letters, 1)
    root = np.zeros((2, 1), problem.windows.planes.dtype)
    for stems in _grow(gpu, problem, head, is_wanted, units, root, 0, prefix_length - free_letters):
        if stems.shape[1] == 0:
            yield np.empty((0, 3), np.uint64)
        while stems.shape[1]:
            found = _settle(gpu, problem, head, stems[:, :at_a_time], free_letters)
            if len(found) > _MOST_FOUND:
                at_a_time = max(min(at_a_time, stems.shape[1]) // 4, 1)
            else:
                stems = stems[:, at_a_time:]
                yield without_padding(problem, found)


def _cost(problem: MotifProblem) -> int:
    """Of one prefix."""
    planes, starts, *_ = problem.windows
    letters = padded_length(problem) - BLOCK_LETTERS
    with_balls = sum(math.comb(letters, it) * 3**it for it in range(problem.mismatches - 1))
    per_window = _PAIRS_PER_WINDOW + _PAIRS_PER_BALL * with_balls // int(4**letters)
    return per_window * planes.shape[1] + _PAIRS_PER_ROW * (len(starts) - 1)


def slices_for(gpu: Gpu, problem: MotifProblem, prefixes: int) -> int:
    """Among how many blocks a prefix's sequences are shared: enough to fill the card, and for each to end soon."""
    rows = len(problem.windows.starts) - 1
    to_fill = min(gpu.parallel_units // 4 // prefixes, rows // _FEWEST_ROWS)
    return min(max(to_fill, -(-_cost(problem) // _PAIRS_PER_BLOCK)), rows)


def _settle(
    gpu: Gpu, problem: MotifProblem, head: Head, stems: np.ndarray, free_letters: int
) -> np.ndarray:
    prefixes, rows = stems.shape[1] << 2 * free_letters, len(problem.windows.starts) - 1
    slices = slices_for(gpu, problem, prefixes)
    each = -(-rows // slices)
    spare = min(rows - problem.quorum, each)
    program = program_for(problem.windows.planes, spare)
    prefix = gpu.upload(stems), stems.shape[1], free_letters, padded_length(problem) - BLOCK_LETTERS
    supports = gpu.zeros(prefixes * _SUFFIXES * (slices > 1), np.uint32)
    step = max(PAIRS_PER_LAUNCH * slices // (_cost(problem) * prefixes), 1) * each

    def launch(*output: object) -> None:
        for first in range(0, rows, step):
            gpu.launch(
                program, "bitmap_search", prefixes * -(-min(step, rows - first) // each) * program.threads,
                *window_arguments(gpu, problem), first, each, spare, *prefix, problem.mismatches, *head,
                gpu.resident(_balls()), supports, *output,
            )  # fmt: skip

    if each == rows:
        return gpu.collect(3, launch, most=_MOST_FOUND)
    launch(gpu.empty(0, np.uint64), 0, gpu.empty(0, np.uint64))
    listing = functools.partial(
        gpu.launch, program, "list_supported", len(supports), supports, *prefix, problem.quorum
    )
    return gpu.collect(3, listing, most=_MOST_FOUND)


def _grow(
    gpu: Gpu,
    problem: MotifProblem,
    head: Head,
    is_wanted: np.ndarray,
    units: range,
    stems: np.ndarray,
    length: int,
    full_length: int,
) -> Iterator[np.ndarray]:
    """The extensions of `stems` to `full_length` letters that lie under the units and could still reach the
    quorum. So few that the card takes them all at once are not worth testing."""
    if (rest := prefix_depth(problem) - length) >= 0:
        numbers = unpack(stems, length) @ 4 ** np.arange(length)[::-1]
        is_kept = (units.start >> 2 * rest <= numbers) & (numbers <= units.stop - 1 >> 2 * rest)
        if len(is_wanted) == 4**length:
            is_kept &= is_wanted[numbers]
        stems = stems[:, is_kept]
    if (
        length > (head if head.letters else problem).mismatches
        and stems.shape[1] << 2 * (full_length - length) > gpu.parallel_units
    ):
        stems = stems[:, coverage(gpu, problem, stems, length, head) > 0]
    if length == full_length or stems.shape[1] == 0:
        yield stems
        return
    letters = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], stems.dtype) << length
    for first in range(0, stems.shape[1], _MOST_STEMS // 4):
        longer = stems[:, first : first + _MOST_STEMS // 4, None] | letters[:, None, :]
        yield from _grow(
            gpu, problem, head, is_wanted, units, longer.reshape(2, -1), length + 1, full_length
        )


@functools.cache
def _balls() -> np.ndarray:
    """[radius, centre's low plane, differing bits of the high plane]: the low planes in the ball."""
    radius, centre, high, low = np.ogrid[:6, :32, :32, :32]
    inside = np.bitwise_count(high | centre ^ low) <= radius
    return np.packbits(inside, bitorder="little").view(np.uint32)


EXTREMES = [program_for(samples.SHORT_DNA, 0), program_for(samples.LONG_DNA, MAX_RECORDS)]
