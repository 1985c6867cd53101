"""The closest matrices in a database, with p-values in the manner of Tomtom (Gupta et al. 2007).

Two columns score by their Euclidean distance. The null model draws each column of a target at
random from all the columns of the database; an overlap's p-value then follows by convolution.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_LEVELS = 40  # of a column's score
_REDUNDANT = 0.75


class Match(NamedTuple):
    target: int
    offset: int  # of the target's first column from the query's, after any reverse complement
    reverse: bool
    overlap: int
    p_value: float  # allowing for every offset and strand


class Database:
    def __init__(self, matrices: Sequence[np.ndarray], both_strands: bool) -> None:
        self._strands = 1 + both_strands
        oriented = [
            side for matrix in matrices for side in (matrix, matrix[::-1, ::-1])[: self._strands]
        ]
        self._columns, self._widths = (
            np.concatenate(oriented),
            np.array([len(matrix) for matrix in oriented]),
        )
        self._starts = self._widths.cumsum() - self._widths
        letters = self._columns.shape[1]
        # A small database has too few columns to show what chance looks like.
        self._filler = np.random.default_rng(0).dirichlet(
            [1.2 / letters] * letters, max(2000 - len(self._columns), 0)
        )

    def closest(self, query: np.ndarray, count: int) -> list[Match]:
        width = len(query)
        distances = np.linalg.norm(
            query[:, None] - np.vstack([self._columns, self._filler]), axis=2
        )
        scores = np.rint((1 - distances / np.sqrt(2)) * _LEVELS).astype(int).clip(0)
        chances = np.array([np.bincount(row, minlength=_LEVELS + 1) + 0.5 for row in scores])
        chances /= chances.sum(axis=1, keepdims=True)

        offsets = np.arange(1 - self._widths.max(), width)
        first, stop = (
            np.maximum(offsets, 0)[None],
            np.minimum(offsets + self._widths[:, None], width),
        )
        totals = np.zeros(stop.shape, int)
        for column in range(width):
            inside = (first <= column) & (column < stop)
            totals += np.where(
                inside,
                scores[column].take(self._starts[:, None] + column - offsets, mode="clip"),
                0,
            )
        tails = np.ones(stop.shape)
        for start in range(width):
            sums = np.ones(1)
            for end in range(start + 1, width + 1):
                sums = np.convolve(sums, chances[end - 1])
                if (chosen := (first == start) & (stop == end)).any():
                    tails[chosen] = sums[::-1].cumsum()[::-1][totals[chosen]]

        by_target = tails.reshape(-1, self._strands * len(offsets))
        tries = (self._widths[:: self._strands] + width - 1) * self._strands
        p_values = -np.expm1(tries * np.log1p(-by_target.min(axis=1).clip(max=1 - 1e-12)))
        matches = []
        for target in np.argsort(p_values, kind="stable")[:count].tolist():
            strand, at = divmod(int(by_target[target].argmin()), len(offsets))
            overlap = stop[target * self._strands, at] - first[0, at]
            matches.append(
                Match(target, int(offsets[at]), bool(strand), int(overlap), float(p_values[target]))
            )
        return matches


def is_redundant(matrix: np.ndarray, other: np.ndarray, both_strands: bool) -> bool:
    """Whether, at some offset, the two share most of what either of them says."""
    ours = matrix - 0.25
    for theirs in (other - 0.25, other[::-1, ::-1] - 0.25)[: 1 + both_strands]:
        shared = sum(
            np.correlate(ours[:, letter], theirs[:, letter], "full") for letter in range(4)
        )
        if np.max(shared) > _REDUNDANT * np.linalg.norm(ours) * np.linalg.norm(theirs):
            return True
    return False
