"""The positions at which integer score matrices reach their thresholds."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation


class Hits(NamedTuple):
    positions: np.ndarray  # ascending
    scores: np.ndarray


class Penalties(NamedTuple):
    """A position is a hit if its letters fall short of the best score by at most `allowance`."""

    table: np.ndarray  # [column, code], where an ambiguous letter alone exceeds the allowance
    allowance: int
    best: int


def penalties_of(scores: np.ndarray, threshold: int) -> Penalties:
    tops = scores.max(axis=1, keepdims=True)
    allowance = min(int(tops.sum()) - threshold, int(np.ptp(scores, axis=1).sum()))
    table = np.pad(tops - scores, ((0, 0), (0, 1)), constant_values=allowance + 1)
    return Penalties(np.ascontiguousarray(table, np.int32), allowance, int(tops.sum()))


@Operation
def matrix_hits(
    codes: np.ndarray, matrices: Sequence[np.ndarray], thresholds: Sequence[int], /
) -> Iterator[Hits]:
    """For each integer matrix [column, letter], where it scores at least its threshold."""
