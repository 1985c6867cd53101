"""The bitmap engine: the host grows stems, and the GPU tries every ending of each."""

import functools
from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.bitmap import BLOCK_LETTERS, padded_length, prefix_depth, without_padding
from gpumotif.compute.gpu.device import PAIRS_PER_LAUNCH, Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.hamming.cuda import coverage, window_arguments
from gpumotif.compute.words import MotifProblem, unpack
from gpumotif.model.limits import MAX_RECORDS

_FREE_LETTERS = 3  # the end of a prefix is spelt by the block's index, which spares the host
_MOST_STEMS = 65_536
_PAIRS_PER_WINDOW = 16  # what painting costs, in comparisons
_PAIRS_PER_ROW = 8_192  # and wiping and reading the canvas
_MOST_BLOCKS_WHEN_DENSE = 64  # bounds the output of a launch in which most suffixes are motifs


def program_for(planes: np.ndarray, spare_rows: int) -> Program:
    return Program.for_words("bitmap.cu", planes, COUNTER_BITS=spare_rows.bit_length())


def bitmap_search(gpu: Gpu, problem: MotifProblem, units: range) -> Iterator[np.ndarray]:
    planes, rows = problem.windows.planes, len(problem.windows.starts) - 1
    depth, prefix_length = prefix_depth(problem), padded_length(problem) - BLOCK_LETTERS
    free_letters = min(_FREE_LETTERS, prefix_length - depth)
    block_cost = _PAIRS_PER_WINDOW * planes.shape[1] + _PAIRS_PER_ROW * rows
    most_blocks = max(PAIRS_PER_LAUNCH // block_cost, gpu.parallel_units // 16)
    program, blocks = program_for(planes, rows - problem.quorum), _MOST_BLOCKS_WHEN_DENSE

    for stems in _grow(
        gpu, problem, units, np.zeros((2, 1), planes.dtype), 0, prefix_length - free_letters
    ):
        if stems.shape[1] == 0:
            yield np.empty((0, 3), np.uint64)
        while stems.shape[1]:
            some, stems = np.hsplit(stems, [max(1, blocks >> 2 * free_letters)])
            launch = functools.partial(
                gpu.launch, program, "bitmap_search", some.shape[1] * program.threads << 2 * free_letters,
                *window_arguments(gpu, problem), gpu.upload(some), some.shape[1], free_letters,
                prefix_length, problem.mismatches, problem.quorum, gpu.resident(_balls()),
            )  # fmt: skip
            found = gpu.collect(3, launch)
            is_dense = len(found) > 1_000_000
            blocks = min(most_blocks, _MOST_BLOCKS_WHEN_DENSE if is_dense else 16 * blocks)
            yield without_padding(problem, found)


def _grow(
    gpu: Gpu, problem: MotifProblem, units: range, stems: np.ndarray, length: int, wanted: int
) -> Iterator[np.ndarray]:
    """The extensions of `stems` to `wanted` letters that lie under the units and could still reach the quorum."""
    if (rest := prefix_depth(problem) - length) >= 0:
        numbers = unpack(stems, length) @ 4 ** np.arange(length)[::-1]
        stems = stems[
            :, (units.start >> 2 * rest <= numbers) & (numbers <= units.stop - 1 >> 2 * rest)
        ]
    if length > problem.mismatches:
        stems = stems[:, coverage(gpu, problem, stems, length) > 0]
    if length == wanted or stems.shape[1] == 0:
        yield stems
        return
    letters = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], stems.dtype) << length
    for first in range(0, stems.shape[1], _MOST_STEMS // 4):
        longer = stems[:, first : first + _MOST_STEMS // 4, None] | letters[:, None, :]
        yield from _grow(gpu, problem, units, longer.reshape(2, -1), length + 1, wanted)


@functools.cache
def _balls() -> np.ndarray:
    """[radius, centre's low plane, differing bits of the high plane]: the low planes in the ball."""
    radius, centre, high, low = np.ogrid[:6, :32, :32, :32]
    inside = np.bitwise_count(high | centre ^ low) <= radius
    return np.packbits(inside, bitorder="little").view(np.uint32)


EXTREMES = [program_for(samples.SHORT_DNA, 0), program_for(samples.LONG_DNA, MAX_RECORDS)]
