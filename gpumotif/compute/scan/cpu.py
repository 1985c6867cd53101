"""The positions at which integer score matrices reach their thresholds.

A sieve looks at 64 positions at a time. It adds penalties that are rounded down to a byte, so it
lets every hit through; the few positions that pass are then scored exactly. One table look-up
covers two columns of DNA, since a pair of bases fits in four bits.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.scan import Hits, Penalties, penalties_of

_LIMIT = 254  # the allowance, in the sieve's units; sums stop at 255
_HITS_PER_CALL = 65_536


def matrix_hits(
    codes: np.ndarray, matrices: Sequence[np.ndarray], thresholds: Sequence[int]
) -> Iterator[Hits]:
    if not matrices:
        return
    nibbles = np.zeros(len(codes) + 2 * simd.PADDING, np.uint8)
    if matrices[0].shape[1] == 4:
        np.left_shift(codes & 3, 2, out=nibbles[: len(codes)])
        nibbles[: len(codes) - 1] |= codes[1:] & 3
    found, cursor = np.empty((_HITS_PER_CALL + simd.PADDING, 2), np.int64), np.zeros(1, np.int64)
    for scores, threshold in zip(matrices, thresholds, strict=True):
        penalties = penalties_of(scores, threshold)
        sieve, parts, cursor[0] = _sieve_tables(penalties), [found[:0]], 0
        while cursor[0] <= len(codes) - len(scores) and penalties.allowance >= 0:
            parts.append(found[: _scan(codes, nibbles, sieve, penalties, cursor, found)].copy())
        hits = np.concatenate(parts)
        yield Hits(hits[:, 0], hits[:, 1])


def _sieve_tables(penalties: Penalties) -> np.ndarray:
    """[pair of columns, pair of bases]. Protein has no sieve."""
    if penalties.table.shape[1] != 5:
        return np.zeros((0, 16), np.uint8)
    columns = np.zeros((len(penalties.table) + 1 & ~1, 4), np.int64)
    columns[: len(penalties.table)] = penalties.table[:, :4]
    pairs = (columns[0::2, :, None] + columns[1::2, None, :]).reshape(-1, 16)
    return np.minimum(pairs * (_LIMIT + 1) // max(penalties.allowance + 1, 1), _LIMIT + 1).astype(
        np.uint8
    )


@kernel
def _scan(
    codes: np.ndarray,
    nibbles: np.ndarray,
    sieve: np.ndarray,
    penalties: Penalties,
    cursor: np.ndarray,
    found: np.ndarray,
) -> int:
    at, stop, count = cursor[0], len(codes) - len(penalties.table) + 1, 0
    while at < stop and count < _HITS_PER_CALL:
        sums = simd.splat(nibbles, 0)
        for pair in range(len(sieve)):
            sums = simd.add_saturating(
                sums, simd.lookup(sieve[pair], simd.load(nibbles, at + 2 * pair))
            )
        passed = simd.bits(sums <= _LIMIT) & simd.first_bits(stop - at)
        while passed:
            position = at + simd.lowest_bit(passed)
            passed &= passed - 1
            penalty = _penalty_at(codes[position:], penalties)
            found[count, 0], found[count, 1] = position, penalties.best - penalty
            count += penalty <= penalties.allowance
        at += simd.lanes(nibbles)
    cursor[0] = at
    return count


@inline
def _penalty_at(codes: np.ndarray, penalties: Penalties) -> int:
    penalty = 0
    for column in range(len(penalties.table)):
        penalty += penalties.table[column, codes[column]]
        if penalty > penalties.allowance:
            break
    return penalty
