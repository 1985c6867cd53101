"""Every matrix scores a tile of positions while it is in the cache.

A sieve adds penalties that are rounded down to a byte, so it lets every hit through; the few
positions that pass are then scored exactly. One table look-up covers two columns of DNA at 64
positions, since a pair of bases fits in four bits. Loads cost more than look-ups, so the sieve takes
two matrices and two vectors of positions at once.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.native.buffers import aligned_zeros
from gpumotif.compute.scan import POSITION_SHIFT, Matrices
from gpumotif.model.limits import MAX_MATRIX_WIDTH

_LIMIT = 254  # the allowance, in the sieve's units; sums stop at 255
_TILE = 16_384
_LANES = simd.VECTOR_BYTES
_STRETCH = 2 * _LANES
_FIRST_ROOM = 2**20  # hits
_CELLS_PER_CALL = 2**30  # matrices times positions


class _Sieve(NamedTuple):
    tables: np.ndarray  # [two matrices, pair of columns, which of the two, pair of bases]
    pairs: np.ndarray  # [position in the tile] its base and the next
    passed: np.ndarray  # [which of the two, vector of the tile] a bit for each position


def matrix_hits(
    codes: np.ndarray, matrices: Matrices, chosen: range, most: int
) -> np.ndarray | None:
    some = Matrices(matrices.penalties, *(it[chosen.start : chosen.stop] for it in matrices[1:]))
    is_nucleic = matrices.penalties.shape[1] == 5
    longest = int(some.widths.max() + 1) // 2 if is_nucleic else 0
    sieve = _Sieve(
        np.zeros(((len(chosen) + 1) // 2, longest, 2, 16), np.uint8),
        aligned_zeros((_TILE + MAX_MATRIX_WIDTH + 2 * _STRETCH,), np.uint8),
        np.empty((2, _TILE // _LANES), np.int64),
    )
    _fill_tables(some, sieve.tables)
    step = max(_CELLS_PER_CALL // len(chosen), _TILE)
    found = np.empty(_FIRST_ROOM, np.int64)
    count = first = 0
    while first < len(codes):
        more = _scan(codes, first, min(first + step, len(codes)), some, sieve, found, count)
        if more > most:
            return None
        if more < len(found):
            first += step
            count = more
        else:
            found = np.concatenate([found[:count], np.empty(more + 1, np.int64)])
    return found[:count].copy()


@kernel
def _fill_tables(matrices: Matrices, tables: np.ndarray) -> None:
    """Protein has no pairs of columns there, so all its positions pass."""
    for matrix in range(len(matrices.widths)):
        too_many = max(matrices.allowances[matrix] + 1, 1)
        for pair in range(min((matrices.widths[matrix] + 1) // 2, tables.shape[1])):
            row = matrices.firsts[matrix] + 2 * pair
            for bases in range(16):
                penalty = (
                    matrices.penalties[row, bases >> 2] + matrices.penalties[row + 1, bases & 3]
                )
                rounded = min(penalty * (_LIMIT + 1) // too_many, _LIMIT + 1)
                tables[matrix >> 1, pair, matrix & 1, bases] = rounded


@kernel
def _scan(
    codes: np.ndarray,
    start: int,
    stop: int,
    matrices: Matrices,
    sieve: _Sieve,
    found: np.ndarray,
    count: int,
) -> int:
    """Returns the new count, which may run past the end of `found`."""
    widths = matrices.widths
    for tile in range(start, stop, _TILE):
        letters = codes[tile : tile + _TILE + MAX_MATRIX_WIDTH + 1]
        _pair_up(letters, sieve.pairs)
        size = min(_TILE, stop - tile)
        for matrix in range(len(widths)):
            if matrix & 1 == 0:
                wider = max(widths[matrix], widths[min(matrix + 1, len(widths) - 1)])
                _sift(sieve, sieve.tables[matrix >> 1][: (wider + 1) // 2], size)
            allowance = matrices.allowances[matrix]
            penalties = matrices.penalties[matrices.firsts[matrix] :][: widths[matrix]]
            end = min(size, len(letters) - widths[matrix] + 1) * (allowance >= 0)
            passed = sieve.passed[matrix & 1]
            for group in range(0, end, _LANES * _LANES):
                vectors = _nonzero(passed, group // _LANES)
                while vectors:
                    first = group + _LANES * simd.lowest_bit(vectors)
                    vectors &= vectors - 1
                    candidates = passed[first // _LANES] & simd.first_bits(max(end - first, 0))
                    while candidates:
                        at = first + simd.lowest_bit(candidates)
                        candidates &= candidates - 1
                        penalty = _penalty(letters[at:], penalties, allowance)
                        hit = matrices.tags[matrix] | tile + at << POSITION_SHIFT | penalty
                        found[min(count, len(found) - 1)] = hit
                        count += penalty <= allowance
    return count


@inline
def _pair_up(letters: np.ndarray, pairs: np.ndarray) -> None:
    for at in range(np.uint64(len(letters) - 1)):
        pairs[at] = (letters[at] & 3) << 2 | letters[at + np.uint64(1)] & 3
    pairs[len(letters) - 1] = (letters[-1] & 3) << 2


@inline
def _sift(sieve: _Sieve, tables: np.ndarray, size: int) -> None:
    # Without a mask, LLVM would store the comparisons a bit at a time on AVX2.
    inside = simd.first_bits(size)
    for at in range(0, size, _STRETCH):
        ours = our_next = theirs = their_next = simd.splat(sieve.pairs, 0)
        for pair in range(len(tables)):
            our_table = tables[np.uint64(pair), 0]
            their_table = tables[np.uint64(pair), 1]
            bases = simd.load(sieve.pairs, at + 2 * pair)
            next_bases = simd.load(sieve.pairs, at + 2 * pair + _LANES)
            ours = simd.add_saturating(ours, simd.lookup(our_table, bases))
            our_next = simd.add_saturating(our_next, simd.lookup(our_table, next_bases))
            theirs = simd.add_saturating(theirs, simd.lookup(their_table, bases))
            their_next = simd.add_saturating(their_next, simd.lookup(their_table, next_bases))
        vector = np.uint64(at) // np.uint64(_LANES)
        following = vector + np.uint64(1)
        sieve.passed[0, vector] = simd.bits(ours <= _LIMIT) & inside
        sieve.passed[0, following] = simd.bits(our_next <= _LIMIT) & inside
        sieve.passed[1, vector] = simd.bits(theirs <= _LIMIT) & inside
        sieve.passed[1, following] = simd.bits(their_next <= _LIMIT) & inside


@inline
def _nonzero(words: np.ndarray, first: int) -> int:
    """A bit for each of 64 words."""
    bits = 0
    for at in range(0, _LANES, simd.lanes(words)):
        bits |= simd.bits(simd.load(words, first + at) != 0) << at
    return bits


@inline
def _penalty(codes: np.ndarray, penalties: np.ndarray, allowance: int) -> int:
    penalty = 0
    for column in range(len(penalties)):
        penalty += penalties[column, codes[column]]
        if penalty > allowance:
            break
    return penalty
