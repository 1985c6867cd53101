"""Every matrix scores a tile of positions while it is in the cache.

A sieve looks at 64 positions at a time. It adds penalties that are rounded down to a byte, so it
lets every hit through; the few positions that pass are then scored exactly. One table look-up
covers two columns of DNA, since a pair of bases fits in four bits.
"""

import numpy as np

from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.scan import POSITION_SHIFT, Matrices
from gpumotif.model.limits import MAX_MATRIX_WIDTH

_LIMIT = 254  # the allowance, in the sieve's units; sums stop at 255
_TILE = 16_384
_FIRST_ROOM = 2**20  # hits
_CELLS_PER_CALL = 2**30  # matrices times positions


def matrix_hits(
    codes: np.ndarray, matrices: Matrices, chosen: range, most: int
) -> np.ndarray | None:
    some = Matrices(matrices.penalties, *(it[chosen.start : chosen.stop] for it in matrices[1:]))
    pairs = np.zeros(_TILE + MAX_MATRIX_WIDTH + 2 * simd.PADDING, np.uint8)
    sieves, step = _sieves(matrices), max(_CELLS_PER_CALL // len(chosen), _TILE)
    found, count, first = np.empty(_FIRST_ROOM, np.int64), 0, 0
    while first < len(codes):
        more = _scan(codes, first, min(first + step, len(codes)), some, sieves, pairs, found, count)
        if more > most:
            return None
        if more < len(found):
            first, count = first + step, more
        else:
            found = np.concatenate([found[:count], np.empty(more + 1, np.int64)])
    return found[:count].copy()


def _sieves(matrices: Matrices) -> np.ndarray:
    """[pair of columns, pair of bases]. Protein has none."""
    columns = matrices.penalties[:, :-1].astype(np.int64)
    if columns.shape[1] != 4:
        return np.zeros((0, 16), np.uint8)
    pairs = (columns[0::2, :, None] + columns[1::2, None, :]).reshape(-1, 16)
    too_many = np.maximum(matrices.penalties[0::2, -1:], 1)
    return np.minimum(pairs * (_LIMIT + 1) // too_many, _LIMIT + 1).astype(np.uint8)


@kernel
def _scan(
    codes: np.ndarray,
    start: int,
    stop: int,
    matrices: Matrices,
    sieves: np.ndarray,
    pairs: np.ndarray,
    found: np.ndarray,
    count: int,
) -> int:
    """Returns the new count, which may run past the end of `found`."""
    for tile in range(start, stop, _TILE):
        letters = codes[tile : tile + _TILE + MAX_MATRIX_WIDTH + 1]
        for at in range(len(letters) - 1):
            pairs[at] = (letters[at] & 3) << 2 | letters[at + 1] & 3
        pairs[len(letters) - 1] = (letters[-1] & 3) << 2
        for matrix in range(len(matrices.widths)):
            first, width, allowance = (
                matrices.firsts[matrix],
                matrices.widths[matrix],
                matrices.allowances[matrix],
            )
            sieve = sieves[first >> 1 : first + width + 1 >> 1]
            end = min(_TILE, stop - tile, len(letters) - width + 1) * (allowance >= 0)
            for at in range(0, end, simd.VECTOR_BYTES):
                passed = _sift(pairs, at, sieve) & simd.first_bits(end - at)
                while passed:
                    own = at + simd.lowest_bit(passed)
                    passed &= passed - 1
                    penalty = _penalty(
                        letters[own:], matrices.penalties[first : first + width], allowance
                    )
                    found[min(count, len(found) - 1)] = (
                        matrices.tags[matrix] | tile + own << POSITION_SHIFT | penalty
                    )
                    count += penalty <= allowance
    return count


@inline
def _sift(pairs: np.ndarray, at: int, sieve: np.ndarray) -> int:
    sums = simd.splat(pairs, 0)
    for pair in range(len(sieve)):
        sums = simd.add_saturating(sums, simd.lookup(sieve[pair], simd.load(pairs, at + 2 * pair)))
    return simd.bits(sums <= _LIMIT)


@inline
def _penalty(codes: np.ndarray, penalties: np.ndarray, allowance: int) -> int:
    penalty = 0
    for column in range(len(penalties)):
        penalty += penalties[column, codes[column]]
        if penalty > allowance:
            break
    return penalty
