"""Hamming distances between packed words: all pairs, and the rows that each candidate covers."""

import numpy as np

from gpumotif.compute.cpu.buffers import padded
from gpumotif.compute.native import Fixed, inline, kernel, simd
from gpumotif.compute.words import MotifProblem

_GOLDEN_RATIO = 0x1E3779B97F4A7C15  # spreads words over a hash table


def hamming_matrix(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    shape = left.shape[1], right.shape[1]
    distances = np.empty(shape[0] * shape[1] + simd.PADDING, np.uint8)
    _all_pairs(left.T.copy(), padded(right), shape[1], Fixed(len(left)), distances)
    return distances[: -simd.PADDING].reshape(shape)


def coverage(problem: MotifProblem, candidates: np.ndarray) -> np.ndarray:
    support = np.empty(candidates.shape[1], np.int32)
    _coverage(problem, candidates.T.copy(), Fixed(len(candidates)), support)
    return support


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


@kernel
def _all_pairs(
    left: np.ndarray, right: np.ndarray, columns: int, planes: int, out: np.ndarray
) -> None:
    # A row's last vector spills into the next row, which is written afterwards.
    for row in range(len(left)):
        for at in range(0, columns, simd.lanes(right)):
            simd.store(
                out, row * columns + at, simd.popcount(differences(right, at, left[row], planes))
            )


@kernel
def _coverage(
    problem: MotifProblem, candidates: np.ndarray, planes: int, support: np.ndarray
) -> None:
    words, starts = problem.windows.planes, problem.windows.starts
    for index in range(len(candidates)):
        possible = len(starts) - 1
        for row in range(len(starts) - 1):
            word = candidates[index]
            possible -= not has_neighbour(
                words, starts[row], starts[row + 1], word, planes, problem.mismatches
            )
            if possible < problem.quorum:
                possible = 0
                break
        support[index] = possible
