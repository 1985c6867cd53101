"""Words as bit planes.

Bit j of plane p is bit p of the code of letter j. A set of words is an array [plane, word], of 32
bits for words of up to 32 letters and of 64 above. ACGT and ACTT, with letter 0 in the lowest bit:

    plane 0   1010 ^ 1110 = 0100
    plane 1   1100 ^ 1100 = 0000      the OR has one bit set, so they differ in one letter
"""

from typing import NamedTuple

import numpy as np


class Windows(NamedTuple):
    """The distinct words of each sequence: row i is `planes[:, starts[i] : starts[i + 1]]`."""

    planes: np.ndarray  # padded past the last row, for vector loads
    starts: np.ndarray
    length: int
    letters: int  # the size of the alphabet


class MotifProblem(NamedTuple):
    """Wanted: every word that is within `mismatches` of some window in at least `quorum` rows."""

    windows: Windows
    mismatches: int
    quorum: int


class Estimate(NamedTuple):
    seconds: float
    is_lower_bound: bool = False  # since a sampled unit did not end in time


def spread_out(number: int, count: int) -> int:
    """The `number`-th of some places below `count`, which lie evenly however many are taken."""
    return (number * 0x9E3779B97F4A7C15 % 2**64) * count >> 64


def word_type(length: int) -> type[np.unsignedinteger]:
    return np.uint32 if length <= 32 else np.uint64


def pack(codes: np.ndarray, planes: int) -> np.ndarray:
    """From letter codes [word, column] to [plane, word]."""
    count, length = codes.shape
    packed = np.zeros((planes, count), word_type(length))
    for plane in range(planes):
        octets = np.packbits(codes >> plane & 1, axis=1, bitorder="little")
        packed[plane, :, None].view(np.uint8)[:, : octets.shape[1]] = octets
    return packed


def unpack(words: np.ndarray, length: int) -> np.ndarray:
    """From [plane, word] to letter codes [word, column]."""
    codes = np.zeros((words.shape[1], length), np.uint8)
    for plane, row in enumerate(words):
        octets = np.ascontiguousarray(row)[:, None].view(np.uint8)
        codes |= np.unpackbits(octets, axis=1, count=length, bitorder="little") << plane
    return codes


def distinct_rows(rows: np.ndarray) -> np.ndarray:
    """The rows in ascending order, each once. Several times faster than `np.unique(axis=0)`."""
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    if (rows[1:, 0] != rows[:-1, 0]).all():
        return rows
    rows = rows[np.lexsort(rows.T[::-1])]
    return rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]]
