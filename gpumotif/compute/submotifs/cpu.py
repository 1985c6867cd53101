"""First a tile of bits says which windows are occurrences of which candidates; then `itemsets.py` mines it."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.native import kernel, simd
from gpumotif.compute.submotifs import BY_ERRORS, Mining, Submotifs, compiled_in, items_of
from gpumotif.compute.submotifs.itemsets import mine
from gpumotif.compute.word_vectors import differences
from gpumotif.compute.words import Windows

_WINDOWS_IN_CACHE = 2048
_TILE_BITS = 2**27


def best_shapes(mining: Mining, candidates: range) -> Iterator[np.ndarray]:
    windows, words, rule, shapes, judging = mining
    tallies = np.zeros((len(shapes.columns), BY_ERRORS + rule.window + 1), np.int32)
    step, mining = (
        max(_TILE_BITS // max(int(windows.starts[-1]), 1), 1),
        mining._replace(rule=compiled_in(rule)),
    )
    for first in candidates[::step]:
        some = words[:, first : min(first + step, candidates.stop)]
        tile = occurrence_bits(windows, some, rule)
        best = np.zeros((len(tile), len(judging.quorums), 2), np.int64)
        mine(mining, some.T.copy(), tile, np.empty(rule.window), tallies, best)
        which, setting = np.nonzero(best[..., 0])
        yield np.column_stack([first + which, setting, best[which, setting]])


def occurrence_bits(windows: Windows, candidates: np.ndarray, rule: Submotifs) -> np.ndarray:
    """[candidate, 32 windows]"""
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
