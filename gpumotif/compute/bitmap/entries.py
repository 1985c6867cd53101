"""A window near the end of a motif, in 32 bits: `budget << 28 | letters`, two bits each, the last lowest."""

import numpy as np

from gpumotif.compute.bitmap import BLOCK_LETTERS
from gpumotif.compute.native import inline, simd

SUFFIXES = 4**BLOCK_LETTERS
PACKED_LETTERS = 14
BUDGET_SHIFT = 28
_OVERDRAWN = 15  # what a budget of 0 wraps round to


def distances(flips: np.ndarray) -> np.ndarray:
    return np.bitwise_count((flips | flips >> 1) & 0x5555)


@inline
def charge(entries: simd.Vector, letters_left: int, letter: int) -> simd.Vector:
    """Take one from the budget of each entry whose next letter is not `letter`."""
    shift = 2 * (letters_left - 1)
    return simd.where(
        entries & 3 << shift == letter << shift, entries, entries - (1 << BUDGET_SHIFT)
    )


@inline
def within_budget(entries: simd.Vector) -> simd.Vector:
    return entries < _OVERDRAWN << BUDGET_SHIFT


@inline
def set_aside(
    pile: np.ndarray, size: int, entries: simd.Vector, left: int, budget: int
) -> tuple[int, int]:
    """Pile up the lanes that are `left` and have at most this budget. Returns its size, and the others."""
    chosen = simd.bits(entries < budget + 1 << BUDGET_SHIFT) & left
    simd.store_selected(pile, size, entries, chosen)
    return size + simd.popcount(chosen), left ^ chosen
