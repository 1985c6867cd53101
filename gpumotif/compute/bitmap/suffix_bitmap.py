"""A bitmap of all eight-letter suffixes, and a quick way to paint Hamming balls into it.

The first three letters choose one of 64 rows; the last five choose one of a row's 1,024 bits. A
ball would touch many rows, so the canvas has a fifth, wild value for each row letter: 125 rows. A
mismatch in a row letter is painted once, into the wild row. The ball of radius 1 around ACG.TTTTT is

    row ACG            the ball of radius 1 around TTTTT, from a table
    rows *CG, A*G, AC* the single bit TTTTT

and a real row is read back as the OR of the eight rows that match it.
"""

import functools
from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, simd
from gpumotif.compute.native.buffers import aligned_zeros

_ROW_BITS = 1024
_ROW_WORDS = 32
_HALF = 16  # words in a vector
_WORDS = 64 * _ROW_WORDS
_WILD = 4
_LARGEST_RADIUS = 5
_USUAL_COUNTER_BITS = 4
_SAVING = -1  # in place of a number of counter bits


class Bitmap(NamedTuple):
    canvas: np.ndarray
    alive: np.ndarray
    occupied: np.ndarray  # [(a word of `alive`, its bits not yet listed), entry] scratch
    misses: np.ndarray  # [vector, bit, lane] counters, sliced; one overflows at a miss too many
    balls: np.ndarray  # [radius, the last five bits of the centre, word], flat
    words: np.ndarray  # [which row letters are wild, entry] scratch
    bits: np.ndarray  # [entry] scratch
    rows: np.ndarray  # [first three letters, which of them are wild] the row's place on the canvas


def allocate(spare_rows: int, most_entries: int) -> Bitmap:
    return Bitmap(
        canvas=aligned_zeros((125 * _ROW_WORDS,), np.uint32),
        alive=aligned_zeros((_WORDS,), np.uint32),
        occupied=np.empty((2, 32 * _WORDS + _HALF), np.uint32),
        misses=aligned_zeros((_counter_bits(spare_rows) * _WORDS,), np.uint32),
        balls=_balls(),
        words=aligned_zeros((8, most_entries), np.uint32),
        bits=aligned_zeros((most_entries,), np.uint32),
        rows=_rows(),
    )


@functools.cache
def _balls() -> np.ndarray:
    words = np.arange(_ROW_BITS, dtype=np.uint16)
    distances = np.bitwise_count((words | words >> 1) & 0x155)[words[:32, None] ^ words]
    balls = aligned_zeros((_LARGEST_RADIUS + 1, 32 * _ROW_WORDS), np.uint32)
    for radius, table in enumerate(balls):
        table[:] = np.packbits(distances <= radius, bitorder="little").view(np.uint32)
    return balls.ravel()


def _rows() -> np.ndarray:
    letters, wild, place = np.ogrid[:64, :8, :3]
    digits = np.where(wild >> place & 1, _WILD, letters >> 2 * place & 3)
    return (_ROW_WORDS * (digits * 5**place).sum(axis=2)).astype(np.uint16).ravel()


@inline
def paint_ball(bitmap: Bitmap, suffix: int, radius: int) -> None:
    """For a radius of 3 or more."""
    for wild in range(8):
        _paint_row(bitmap, suffix, wild, min(radius - simd.popcount(wild), _LARGEST_RADIUS))


@inline
def paint_rows(bitmap: Bitmap, suffix: int, radius: int) -> None:
    """The part of a small ball that `paint_bits` leaves out."""
    for wild in range(8):
        if simd.popcount(wild) < radius:
            _paint_row(bitmap, suffix, wild, radius - simd.popcount(wild))


@inline
def paint_bits(bitmap: Bitmap, suffixes: np.ndarray, count: int, radius: int) -> None:
    """The part of each ball that spends its whole radius on row letters.

    Words and bits are worked out a vector at a time, which leaves one OR for each.
    """
    words, bits = bitmap.words, bitmap.bits
    for at in range(0, count, _HALF):
        some = simd.load(suffixes, at)
        simd.store(bits, at, simd.splat(bits, 1) << (some & 31))
        for wild in range(8):
            if simd.popcount(wild) == radius:
                word = some >> 5 & 31
                for place, step in enumerate((_ROW_WORDS, 5 * _ROW_WORDS, 25 * _ROW_WORDS)):
                    letters = (
                        simd.splat(bits, _WILD) if wild >> place & 1 else some >> 10 + 2 * place & 3
                    )
                    word += letters * step
                simd.store(words[wild], at, word)
    for index in range(count):
        bit = bits[index]
        for wild in range(8):
            if simd.popcount(wild) == radius:
                bitmap.canvas[words[wild, index]] |= bit


@inline
def _paint_row(bitmap: Bitmap, suffix: int, wild: int, radius: int) -> None:
    """A centre's other five bits only swap the ball's words, which keeps the table in the L1 cache."""
    row = bitmap.rows[(suffix >> 7 & 504) + wild]
    ball, flips = (32 * radius + (suffix & 31)) * _ROW_WORDS, suffix >> 5
    for half in range(0, _ROW_WORDS, _HALF):
        words = simd.load_swapped(bitmap.balls, ball + (half ^ flips & _HALF), flips & _HALF - 1)
        simd.store(bitmap.canvas, row + half, simd.load(bitmap.canvas, row + half) | words)


@inline
def _counter_bits(spare: int) -> int:
    bits = _USUAL_COUNTER_BITS if spare else 0
    while spare >> bits:
        bits += 1
    return bits


@inline
def revive(bitmap: Bitmap, spare: int) -> None:
    """Bring every suffix to life, with `spare` misses to spend."""
    for at in range(0, _WORDS, _HALF):
        simd.store(bitmap.alive, at, simd.splat(bitmap.alive, -1))
    counter_bits = _counter_bits(spare)
    for bit in range(counter_bits):
        for at in range(_HALF * bit, counter_bits * _WORDS, counter_bits * _HALF):
            simd.store(bitmap.misses, at, simd.splat(bitmap.alive, (spare >> bit & 1) - 1))


@inline
def absorb(bitmap: Bitmap, shared: np.ndarray, seen: int, spare: int) -> int:
    """Count a miss for every suffix that is neither painted nor in `shared`, and wipe the canvas.

    Returns the words left alive. With misses to `spare`, nothing may be shared.
    """
    # The usual cases are compiled apart, so that their loops unroll.
    counter_bits, can_die = _counter_bits(spare), seen >= spare
    if counter_bits == 0:
        words = _absorb(bitmap, shared, 0, True)
    elif counter_bits == _USUAL_COUNTER_BITS:
        words = _absorb(bitmap, shared, _USUAL_COUNTER_BITS, can_die)
    else:
        words = _absorb(bitmap, shared, counter_bits, can_die)
    return words if can_die else _WORDS


@inline
def save(bitmap: Bitmap, shared: np.ndarray) -> None:
    """Move what is painted to `shared`, for `absorb` to add to later paintings."""
    _absorb(bitmap, shared, _SAVING, False)


@inline
def _absorb(bitmap: Bitmap, shared: np.ndarray, counter_bits: int, can_die: bool) -> int:
    words = simd.splat(bitmap.alive, 0)
    for a in range(4):
        for half in range(0, _ROW_WORDS, _HALF):
            first = 16 * a * _ROW_WORDS + half
            # As slices, so that every address below is a register plus a constant.
            own_shared = shared[first:]
            own_alive = bitmap.alive[first:]
            any_b = (
                _take(bitmap, a, _WILD, 0, half),
                _take(bitmap, a, _WILD, 1, half),
                _take(bitmap, a, _WILD, 2, half),
                _take(bitmap, a, _WILD, 3, half),
            )
            any_b_or_c = _take(bitmap, a, _WILD, _WILD, half)
            for b in range(4):
                any_c = any_b_or_c | _take(bitmap, a, b, _WILD, half)
                for c in range(4):
                    painted = _take(bitmap, a, b, c, half) | any_b[c] | any_c
                    at = (4 * b + c) * _ROW_WORDS
                    if counter_bits == _SAVING:
                        simd.store(own_shared, at, painted)
                    elif counter_bits == 0:
                        painted |= simd.load(own_shared, at)
                    dying = _count_misses(bitmap, first + at, ~painted, counter_bits)
                    if can_die:
                        alive = simd.load(own_alive, at) & ~dying
                        simd.store(own_alive, at, alive)
                        words = simd.where(alive != 0, words + 1, words)
    for at in range(25 * _WILD * _ROW_WORDS, 125 * _ROW_WORDS, _HALF):
        simd.store(bitmap.canvas, at, simd.splat(bitmap.canvas, 0))
    return simd.total(words)


@inline
def _take(bitmap: Bitmap, a: int, b: int, c: int, half: int) -> simd.Vector:
    """Half of row abc, which is wiped, together with half of row *bc."""
    at = (25 * a + 5 * b + c) * _ROW_WORDS + half
    painted = simd.load(bitmap.canvas, at) | simd.load(
        bitmap.canvas, at + 25 * (_WILD - a) * _ROW_WORDS
    )
    simd.store(bitmap.canvas, at, simd.splat(bitmap.canvas, 0))
    return painted


@inline
def _count_misses(bitmap: Bitmap, at: int, carry: simd.Vector, counter_bits: int) -> simd.Vector:
    """Return the counters that overflow."""
    for bit in range(counter_bits):
        counters = simd.load(bitmap.misses, counter_bits * at + _HALF * bit)
        simd.store(bitmap.misses, counter_bits * at + _HALF * bit, counters ^ carry)
        carry &= counters
    return carry


@inline
def list_alive(
    bitmap: Bitmap, lists: int, quorum: int, suffixes: np.ndarray, support: np.ndarray
) -> int:
    """Write out the living suffixes, with `lists` less their misses, and return their number."""
    words = bitmap.occupied[0]
    bits = bitmap.occupied[1]
    count = 0
    for at in range(0, _WORDS, _HALF):
        is_occupied = simd.bits(simd.load(bitmap.alive, at) != 0)
        simd.store_selected(words, count, simd.lane_numbers(words) + at, is_occupied)
        count += simd.popcount(is_occupied)
    for index in range(np.uint64(count)):
        bits[index] = bitmap.alive[words[index]]
    # A word with more bits joins the queue again, which needs no branch.
    listed = 0
    while listed < count:
        word = words[np.uint64(listed)]
        own = bits[np.uint64(listed)]
        suffixes[np.uint64(listed)] = 32 * word + simd.lowest_bit(own)
        words[np.uint64(count)] = word
        bits[np.uint64(count)] = own & own - 1
        count += own & own - 1 != 0
        listed += 1
    counter_bits = _counter_bits(lists - quorum)
    for index in range(count):
        support[index] = quorum
    for bit in range(counter_bits):
        for index in range(count):
            word = words[index]
            counters = bitmap.misses[counter_bits * (word & -_HALF) + _HALF * bit + word % _HALF]
            support[index] += (~counters >> (suffixes[index] & 31) & 1) << bit
    return count
