"""Vectors of 64 bytes for kernels: 16 lanes of 32 bits, 8 of 64, and so on.

Each function is defined here in NumPy terms; `lowering` gives the machine instructions that stand
for it. Vectors take `+ - * & | ^ ~ << >>` and comparisons, with another vector or an integer. A
comparison gives a mask. Vectors of doubles take `+ - * /` and comparisons, with a vector or a float,
and round as single doubles do. LLVM splits a vector over as many registers as the processor needs.

Loads and stores always touch a whole vector, so buffers end with `PADDING` spare elements.
"""

from typing import Any

import numpy as np

VECTOR_BYTES = 64
PADDING = 64

Vector = Any


def lanes(array: np.ndarray) -> int:
    """How many of the array's elements fit in a vector."""
    return VECTOR_BYTES // array.itemsize


def load(array: np.ndarray, at: int) -> Vector:
    return array[at : at + lanes(array)].copy()


def load_swapped(array: np.ndarray, at: int, flips: int) -> Vector:
    """Lane i gets what `load` would put in lane `i ^ flips`. For lanes of 32 bits."""
    return array[at + (np.arange(lanes(array)) ^ flips)]


def load_bytes(array: np.ndarray, at: int) -> Vector:
    """Thirty-two bytes, widened to signed lanes of 16 bits."""
    return array[at : at + VECTOR_BYTES // 2].astype(np.int16)


def widened(vector: Vector, half: int) -> Vector:
    """The first or the second half of a vector, in signed lanes of twice the width."""
    return vector.reshape(2, -1)[half].astype(f"i{2 * vector.itemsize}")


def load_sixteen_bytes(array: np.ndarray, at: int) -> Vector:
    """Widened to signed lanes of 32 bits."""
    return array[at : at + VECTOR_BYTES // 4].astype(np.int32)


def lane_numbers(array: np.ndarray) -> Vector:
    return np.arange(lanes(array), dtype=array.dtype)


def splat(array: np.ndarray, value: Any) -> Vector:
    """A vector of the array's type with `value` in every lane."""
    return np.full(lanes(array), value).astype(array.dtype)


def gather(array: np.ndarray, indices: Vector) -> Vector:
    """`array[index]` for each lane of 64 bits. The array's elements have 64 bits too."""
    return array[indices]


def viewed(vector: Vector, array: np.ndarray) -> Vector:
    """The same bits, as lanes of the array's type."""
    return vector.view(array.dtype)


def store(array: np.ndarray, at: int, vector: Vector) -> None:
    """Write every lane, cut down to the array's type if that is narrower."""
    array[at : at + len(vector)] = vector.astype(array.dtype)


def store_selected(array: np.ndarray, at: int, vector: Vector, selected: int) -> None:
    """Write the lanes whose bit is set side by side. The rest of a vector's room is clobbered."""
    kept = vector[[lane for lane in range(len(vector)) if selected >> lane & 1]]
    array[at : at + len(kept)] = kept


def bits(mask: Vector) -> int:
    """A mask as an integer, lane 0 lowest."""
    return int(
        np.packbits(np.resize(mask, 64) & (np.arange(64) < len(mask)), bitorder="little").view(
            np.int64
        )[0]
    )


def first_bits(count: int) -> int:
    """An integer whose lowest `count` bits are set: all of them from 64 on."""
    return (1 << count) - 1 if count < 64 else -1


def where(mask: Vector, chosen: Vector, otherwise: Vector) -> Vector:
    return np.where(mask, chosen, otherwise)


def total(vector: Vector) -> int:
    """The sum of the lanes, which must fit in one lane."""
    return int(vector.sum(dtype=vector.dtype))


def largest(vector: Vector) -> int:
    """Of signed lanes."""
    return int(vector.max())


def popcount(value: Any) -> Any:
    """The number of set bits in an integer, or in each lane."""
    if isinstance(value, np.ndarray):
        return np.bitwise_count(value.view(f"u{value.itemsize}")).astype(value.dtype)
    return (int(value) % 2**64).bit_count()


def lowest_bit(value: Any) -> int:
    """The position of the lowest set bit of an integer that is not zero."""
    return (int(value) & -int(value)).bit_length() - 1


def highest_bit(value: Any) -> int:
    """Likewise the highest, of a positive integer."""
    return int(value).bit_length() - 1


def add_saturating(left: Vector, right: Vector) -> Vector:
    """Add unsigned lanes, stopping at their largest value."""
    return left + np.minimum(right, ~left)


def lookup(table: np.ndarray, nibbles: Vector) -> Vector:
    """`table[nibble]` for each byte lane, from a table of 16 bytes."""
    return table[nibbles]


def wide_lookup(table: np.ndarray, indices: Vector) -> Vector:
    """`table[index]` for each lane of 32 bits, from a table of 32 such numbers."""
    return table[indices]
