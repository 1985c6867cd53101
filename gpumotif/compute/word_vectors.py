"""What CPU kernels do with the packed words of `words.py`."""

import numpy as np

from gpumotif.compute.native import inline, simd

# Protein of up to 16 letters can be folded, with two planes in each word. That leaves half a word spare.
FOLDED, HALF_WORD = 3, 16
_GOLDEN_RATIO = 0x1E3779B97F4A7C15  # spreads words over a hash table


@inline
def differences(words: np.ndarray, at: int, word: np.ndarray, planes: int) -> simd.Vector:
    """For a vector of `words`, the columns in which each differs from `word`."""
    differing = simd.load(words[0], at) ^ word[0]
    if planes == FOLDED:
        differing |= simd.load(words[1], at) ^ word[1]
        differing |= differing >> HALF_WORD | simd.load(words[2], at) ^ word[2]
        return differing & (1 << HALF_WORD) - 1
    for plane in range(1, planes):
        differing |= simd.load(words[plane], at) ^ word[plane]
    return differing


@inline
def fold(word: np.ndarray, folded: np.ndarray) -> None:
    """One word, or in NumPy many. The spare half is all ones."""
    folded[0], folded[1] = word[0] | word[1] << HALF_WORD, word[2] | word[3] << HALF_WORD
    folded[2] = word[4] | (1 << HALF_WORD) - 1 << HALF_WORD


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
