"""The positions at which integer score matrices reach their thresholds.

A hit is one integer, so that one sort puts all of them in order: from the highest bits down, its
matrix's label, its position, its strand, and its penalty, which is how far it falls short of the
matrix's best score.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation

LABEL_SHIFT, POSITION_SHIFT, STRAND_SHIFT = 50, 22, 21
MOST_LABELS = 1 << 63 - LABEL_SHIFT
MOST_POSITIONS = 1 << LABEL_SHIFT - POSITION_SHIFT


class Matrices(NamedTuple):
    # [column of one matrix after another, code], where an ambiguous letter alone exceeds the allowance.
    # Each has an even number of rows; a last one that is not a column is zeros.
    penalties: np.ndarray
    firsts: np.ndarray  # [matrix] its first row
    widths: np.ndarray
    allowances: np.ndarray  # the most penalty of a hit
    tags: np.ndarray  # the label and strand of its hits

    @classmethod
    def of(
        cls, scores: Sequence[np.ndarray], thresholds: Sequence[int], tags: Sequence[int]
    ) -> "Matrices":
        allowances = [
            min(matrix.max(axis=1).sum() - threshold, np.ptp(matrix, axis=1).sum())
            for matrix, threshold in zip(scores, thresholds, strict=True)
        ]
        return cls.allowing(scores, np.array(allowances), np.array(tags))

    @classmethod
    def allowing(
        cls, scores: Sequence[np.ndarray], allowances: np.ndarray, tags: np.ndarray
    ) -> "Matrices":
        allowances = allowances.clip(-1).astype(np.int64)
        widths = np.array([len(matrix) for matrix in scores])
        firsts = np.append(0, (widths + 1 & ~1).cumsum())
        penalties = np.zeros((firsts[-1], scores[0].shape[1] + 1), np.int32)
        for first, matrix, allowance in zip(firsts, scores, allowances, strict=False):
            own = penalties[first : first + len(matrix)]
            own[:, :-1] = matrix.max(axis=1, keepdims=True) - matrix
            own[:, -1] = allowance + 1
        return cls(penalties, firsts[:-1], widths, allowances, tags)


@Operation
def matrix_hits(
    codes: np.ndarray, matrices: Matrices, chosen: range, most: int, /
) -> np.ndarray | None:
    """Those of the chosen matrices, in any order; or None if there are more than `most`."""


@matrix_hits.measuring
def _work_of_matrix_hits(codes: np.ndarray, matrices: Matrices, chosen: range, *_: Any) -> int:
    return len(codes) * int(matrices.widths[chosen.start : chosen.stop].sum())
