"""Which windows are occurrences of which candidates, as a tile of bits."""

from typing import Any

import numpy as np

from gpumotif.compute.cpu.hamming import differences
from gpumotif.compute.native import Fixed, inline, kernel, simd
from gpumotif.compute.submotifs import Submotifs
from gpumotif.compute.words import Windows

_WINDOWS_IN_CACHE = 2048


def occurrence_bits(windows: Windows, candidates: np.ndarray, rule: Submotifs) -> np.ndarray:
    count = int(windows.starts[-1])
    tile = np.zeros((candidates.shape[1], -(-count // 32)), np.uint32)
    _fill(windows.planes, count, candidates.T.copy(), compiled_in(rule), tile.view(np.uint16))
    return tile


def compiled_in(rule: Submotifs) -> Submotifs:
    return rule._replace(length=Fixed(rule.length), mismatches=Fixed(rule.mismatches))


@inline
def items_of(mismatches: Any, rule: Submotifs) -> Any:
    """For an integer or a vector. Bit j of `once` says that the submotif at j has a mismatch, and so on."""
    once, twice, thrice = mismatches, mismatches & 0, mismatches & 0
    for shift in range(1, rule.length):
        thrice |= twice & mismatches >> shift
        twice |= once & mismatches >> shift
        once = once | mismatches >> shift  # not in place: a NumPy array would change `mismatches`
    too_many = once if rule.mismatches == 0 else twice if rule.mismatches == 1 else thrice
    return ~too_many & simd.first_bits(rule.window - rule.length + 1)


@kernel
def _fill(
    planes: np.ndarray, count: int, candidates: np.ndarray, rule: Submotifs, tile: np.ndarray
) -> None:
    for first in range(0, count, _WINDOWS_IN_CACHE):
        for index in range(len(candidates)):
            for at in range(first, min(first + _WINDOWS_IN_CACHE, count), 16):
                covered = items = items_of(differences(planes, at, candidates[index], 2), rule)
                for shift in range(1, rule.length):
                    covered |= items << shift
                tile[index, np.uint64(at >> 4)] = simd.bits(simd.popcount(covered) >= rule.coverage)
    for index in range(len(candidates) if count & 15 else 0):
        tile[index, count >> 4] &= simd.first_bits(count & 15)
