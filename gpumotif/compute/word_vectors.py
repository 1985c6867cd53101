"""What CPU kernels do with the packed words of `words.py`."""

import numpy as np

from gpumotif.compute.native import inline, simd

_GOLDEN_RATIO = 0x1E3779B97F4A7C15  # spreads words over a hash table


@inline
def differences(words: np.ndarray, at: int, word: np.ndarray, planes: int) -> simd.Vector:
    """For a vector of `words`, the columns in which each differs from `word`."""
    differing = simd.load(words[0], at) ^ word[0]
    for plane in range(1, planes):
        differing |= simd.load(words[plane], at) ^ word[plane]
    return differing


@inline
def differing_columns(word: np.ndarray, other: np.ndarray, planes: int) -> int:
    differing = 0
    for plane in range(planes):
        differing |= int(np.int64(word[plane] ^ other[plane]))
    return differing


@inline
def hash_of(word: np.ndarray, planes: int) -> int:
    mixed = np.uint64(0)
    for plane in range(planes):
        mixed = (mixed ^ mixed >> np.uint64(32) ^ word[plane]) * np.uint64(_GOLDEN_RATIO)
    return int(np.int64(mixed >> np.uint64(32)))


@inline
def has_neighbour(
    words: np.ndarray, start: int, stop: int, word: np.ndarray, planes: int, mismatches: int
) -> bool:
    for at in range(start, stop, simd.lanes(words)):
        near = simd.popcount(differences(words, at, word, planes)) <= mismatches
        if simd.bits(near) & simd.first_bits(stop - at):
            return True
    return False
