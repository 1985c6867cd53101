"""Which windows are occurrences of which candidates, as a tile of bits."""

import numpy as np

from gpumotif.compute.native import kernel, simd
from gpumotif.compute.submotifs import Submotifs, compiled_in, items_of
from gpumotif.compute.word_vectors import differences
from gpumotif.compute.words import Windows

_WINDOWS_IN_CACHE = 2048


def occurrence_bits(windows: Windows, candidates: np.ndarray, rule: Submotifs) -> np.ndarray:
    count = int(windows.starts[-1])
    tile = np.zeros((candidates.shape[1], -(-count // 32)), np.uint32)
    _fill(windows.planes, count, candidates.T.copy(), compiled_in(rule), tile.view(np.uint16))
    return tile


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
