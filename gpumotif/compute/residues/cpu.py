"""A bitmap of all suffixes abcd, in which ab chooses a row and cd one of a vector's bits.

As in `bitmap/suffix_bitmap.py`, a and b each have one more, wild value, so a mismatch in them is painted
once. Counters of misses are bit-sliced, and start so high that one miss too many overflows them.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.native.buffers import aligned_zeros
from gpumotif.compute.residues import LETTERS, SUFFIX, as_rows, padded_length
from gpumotif.compute.word_vectors import differences
from gpumotif.compute.words import MotifProblem, unpack

_PLANES = 5
_ROWS, _WILD, _WORDS = LETTERS**2, LETTERS, 16  # a row is a vector
_EFFORT_PER_CALL = 10_000_000  # nanoseconds
_SUFFIXES = LETTERS**SUFFIX


class ResidueBlock(NamedTuple):
    cells: np.ndarray  # [window] a << 16 | b << 9 | cd
    crosses: np.ndarray  # [cd, word] the ball of radius 1
    canvas: np.ndarray  # [a, b, word], flat
    misses: np.ndarray  # [ab, bit, word], flat; the last bit says which are alive
    prefix: np.ndarray  # [plane]
    budgets: np.ndarray  # one vector
    units: np.ndarray  # the next one, and the end
    effort: np.ndarray  # one number


class ResidueSearch:
    def __init__(self, problem: MotifProblem, units: range) -> None:
        self._problem, windows = problem, problem.windows
        self._bits = max(len(windows.starts) - 1 - problem.quorum, 0).bit_length()
        last = windows.planes >> padded_length(problem) - SUFFIX
        a, b, c, d = unpack(last, SUFFIX).astype(np.uint32).T
        self._block = ResidueBlock(
            a << 16 | b << 9 | c * LETTERS + d,
            _crosses(),
            aligned_zeros(((LETTERS + 1) ** 2 * _WORDS,), np.uint32),
            aligned_zeros((_ROWS * (self._bits + 1) * _WORDS,), np.uint32),
            np.zeros(_PLANES, np.uint32),
            np.zeros(_WORDS, np.uint32),
            np.array([units.start, units.stop]),
            np.zeros(1, np.int64),
        )

    def __iter__(self) -> Iterator[np.ndarray]:
        problem, found = self._problem, np.empty((2 * _SUFFIXES, 2), np.int64)
        while self._block.units[0] < self._block.units[1]:
            count = _advance(
                problem, padded_length(problem) - SUFFIX, self._bits, self._block, found
            )
            yield as_rows(problem, found[:count])

    @property
    def seconds(self) -> float:
        """The effort so far."""
        return int(self._block.effort[0]) / 1e9


def residue_search(problem: MotifProblem, units: range) -> Iterator[np.ndarray]:
    return iter(ResidueSearch(problem, units))


@functools.cache
def _crosses() -> np.ndarray:
    centres, others = np.ogrid[:_ROWS, : 32 * _WORDS]
    is_near = (centres // LETTERS == others // LETTERS) | (centres % LETTERS == others % LETTERS)
    return np.packbits(is_near, axis=1, bitorder="little").view(np.uint32)


@kernel
def _advance(
    problem: MotifProblem, letters: int, bits: int, block: ResidueBlock, found: np.ndarray
) -> int:
    """Take prefixes of so many letters until it is time to report back. Returns the number of motifs."""
    starts, count, deadline = problem.windows.starts, 0, block.effort[0] + _EFFORT_PER_CALL
    rows = len(starts) - 1
    while block.units[0] < block.units[1] and block.effort[0] < deadline and count <= _SUFFIXES:
        _begin(block, letters, bits, rows - problem.quorum)
        row, is_alive = 0, rows >= problem.quorum
        while is_alive and row < rows:
            _paint(problem, letters, block, starts[row], starts[row + 1])
            is_alive = _absorb(block, bits)
            block.effort[0] += 600 + 250 * bits + 2 * (starts[row + 1] - starts[row])
            row += 1
        if is_alive:
            count = _list_alive(block, bits, LETTERS**letters, problem.quorum, found, count)
        block.units[0] += 1
    return count


@inline
def _begin(block: ResidueBlock, letters: int, bits: int, spare: int) -> None:
    for plane in range(_PLANES):
        rest, block.prefix[plane] = block.units[0], 0
        for column in range(letters):
            block.prefix[plane] |= (rest % LETTERS >> plane & 1) << column
            rest //= LETTERS
    places = simd.lane_numbers(block.misses)
    is_cell = simd.where(
        places < _ROWS // 32, simd.splat(block.misses, -1), simd.splat(block.misses, 0)
    )
    is_cell = simd.where(
        places == _ROWS // 32, simd.splat(block.misses, (1 << _ROWS % 32) - 1), is_cell
    )
    for at in range(0, len(block.misses), (bits + 1) * _WORDS):
        for bit in range(bits):
            simd.store(
                block.misses, at + bit * _WORDS, simd.splat(block.misses, (spare >> bit & 1) - 1)
            )
        simd.store(block.misses, at + bits * _WORDS, is_cell)


@inline
def _paint(problem: MotifProblem, letters: int, block: ResidueBlock, start: int, stop: int) -> None:
    planes, most = problem.windows.planes, problem.mismatches
    for at in range(start, stop, simd.lanes(planes)):
        errors = simd.popcount(differences(planes, at, block.prefix, _PLANES) & (1 << letters) - 1)
        simd.store(block.budgets, 0, simd.splat(planes, most) - errors)
        inside = simd.first_bits(stop - at)
        points, balls = simd.bits(errors == most) & inside, simd.bits(errors < most) & inside
        while points:
            cell, points = block.cells[np.uint64(at + simd.lowest_bit(points))], points & points - 1
            _paint_row(block, cell >> 16, cell >> 9 & 31, cell & 511, 0)
        while balls:
            lane, balls = simd.lowest_bit(balls), balls & balls - 1
            cell, radius = block.cells[np.uint64(at + lane)], block.budgets[lane]
            a, b, cd = cell >> 16, cell >> 9 & 31, cell & 511
            _paint_row(block, a, b, cd, radius)
            _paint_row(block, a, _WILD, cd, radius - 1)
            _paint_row(block, _WILD, b, cd, radius - 1)
            if radius > 1:
                _paint_row(block, _WILD, _WILD, cd, radius - 2)


@inline
def _paint_row(block: ResidueBlock, a: int, b: int, cd: int, radius: int) -> None:
    canvas, row = block.canvas, (a * (LETTERS + 1) + b) * _WORDS
    if radius == 0:
        canvas[np.uint64(row + (cd >> 5))] |= 1 << (cd & 31)
    else:
        ball = simd.load(block.crosses[np.uint64(cd)], 0) | -(radius > 1)
        simd.store(canvas, row, simd.load(canvas, row) | ball)


@inline
def _absorb(block: ResidueBlock, bits: int) -> bool:
    """Count a miss for every unpainted suffix, and wipe the canvas. Returns whether any is alive."""
    canvas, misses, wild_a = block.canvas, block.misses, _WILD * (LETTERS + 1) * _WORDS
    nothing = any_alive = simd.splat(canvas, 0)
    for a in range(LETTERS):
        first = a * (LETTERS + 1) * _WORDS
        any_b = simd.load(canvas, first + _WILD * _WORDS) | simd.load(
            canvas, wild_a + _WILD * _WORDS
        )
        simd.store(canvas, first + _WILD * _WORDS, nothing)
        for b in range(LETTERS):
            carry = ~(
                simd.load(canvas, first + b * _WORDS)
                | simd.load(canvas, wild_a + b * _WORDS)
                | any_b
            )
            simd.store(canvas, first + b * _WORDS, nothing)
            at = (a * LETTERS + b) * (bits + 1) * _WORDS
            for bit in range(at, at + bits * _WORDS, _WORDS):
                counters = simd.load(misses, bit)
                simd.store(misses, bit, counters ^ carry)
                carry &= counters
            alive = simd.load(misses, at + bits * _WORDS) & ~carry
            simd.store(misses, at + bits * _WORDS, alive)
            any_alive |= alive
    for at in range(wild_a, len(canvas), _WORDS):
        simd.store(canvas, at, nothing)
    return simd.bits(any_alive != 0) != 0


@inline
def _list_alive(
    block: ResidueBlock, bits: int, prefixes: int, quorum: int, found: np.ndarray, count: int
) -> int:
    for ab in range(_ROWS):
        counters = block.misses[ab * (bits + 1) * _WORDS :]
        for word in range(_WORDS):
            alive = np.int64(counters[bits * _WORDS + word])
            while alive:
                place, alive = simd.lowest_bit(alive), alive & alive - 1
                cd = 32 * word + place
                suffix = (
                    ab // LETTERS
                    + ab % LETTERS * LETTERS
                    + (cd // LETTERS + cd % LETTERS * LETTERS) * _ROWS
                )
                found[count, 0], found[count, 1] = block.units[0] + prefixes * suffix, quorum
                for bit in range(bits):
                    found[count, 1] += (~counters[bit * _WORDS + word] >> place & 1) << bit
                count += 1
    return count
