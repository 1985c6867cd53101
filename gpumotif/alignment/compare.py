"""The closest matrices in a database, with p-values in the manner of Tomtom (Gupta et al. 2007).

A column is taken as its departure from even letters. With q for the query's and t for the target's,

    score = |q| - |q - t|

which is how much nearer t is to q than a uniform column would be. So no uniform column, of either matrix,
adds to a score. Columns outside the overlap score 0, and blank ends are trimmed off.
The null model draws each column of a target at random from all the columns of the database. The
distribution of an overlap's score then follows by convolution, and a target's p-value is the chance
that any offset or strand would reach its best score.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.model import false_discovery

_LEVELS = 50  # of the score of two identical, invariant columns
_BLANK = 0.15  # |q|, where an invariant column has 1. For DNA that is about 0.05 bits.
_FEWEST_NULL_COLUMNS = 2_000


class DatabaseMatch(NamedTuple):
    target: int
    offset: int  # of the target's first column from the query's, after any reverse complement
    reverse: bool
    overlap: int
    p_value: float  # allowing for every offset and strand
    q_value: float  # Benjamini and Hochberg's, over all the targets


class _Core(NamedTuple):
    """A matrix without the uniform columns at its ends."""

    departures: np.ndarray  # [column, letter], of length 1 for an invariant column
    first: int
    whole_width: int

    @classmethod
    def of(cls, matrix: np.ndarray) -> "_Core":
        departures = _departures(matrix)
        telling = np.flatnonzero(np.linalg.norm(departures, axis=1) >= _BLANK)
        first, stop = (telling[0], telling[-1] + 1) if len(telling) else (0, 0)
        return cls(departures[first:stop], int(first), len(matrix))


def _departures(matrix: np.ndarray) -> np.ndarray:
    even = 1 / matrix.shape[1]
    return (matrix - even) / np.sqrt(1 - even)


class Database:
    def __init__(self, matrices: Sequence[np.ndarray], both_strands: bool) -> None:
        self._strands = 1 + both_strands
        self._cores = [
            _Core.of(side)
            for matrix in matrices
            for side in (matrix, matrix[::-1, ::-1])[: self._strands]
        ]
        self._widths = np.array([len(core.departures) for core in self._cores])
        self._starts = self._widths.cumsum() - self._widths
        # A small database has too few columns to show what chance looks like.
        letters = matrices[0].shape[1]
        missing = max(_FEWEST_NULL_COLUMNS - self._widths.sum(), 0)
        filler = np.random.default_rng(0).dirichlet([1.2 / letters] * letters, missing)
        self._columns = np.vstack([*(it.departures for it in self._cores), _departures(filler)])

    def closest(self, query: np.ndarray, count: int) -> list[DatabaseMatch]:
        """A flat query has none, and a flat target is none."""
        core = _Core.of(query)
        targets = np.flatnonzero(self._widths[:: self._strands])
        if not len(core.departures) or not len(targets):
            return []
        scores = self._column_scores(core.departures)
        offsets = np.arange(1 - self._widths.max(), len(scores))
        totals = self._totals(scores, offsets).reshape(-1, self._strands * len(offsets))[targets]
        p_values = self._p_values(scores, totals.max(axis=1), self._widths[targets * self._strands])
        matches = []
        order = np.argsort(p_values, kind="stable")
        q_values = false_discovery.q_values(p_values[order], len(order))
        for rank, q_value in zip(order[:count].tolist(), q_values.tolist(), strict=False):
            strand, at = divmod(int(totals[rank].argmax()), len(offsets))
            theirs = self._cores[targets[rank] * self._strands + strand]
            offset = int(offsets[at]) + core.first - theirs.first
            overlap = min(offset + theirs.whole_width, len(query)) - max(offset, 0)
            matches.append(
                DatabaseMatch(
                    int(targets[rank]),
                    offset,
                    bool(strand),
                    overlap,
                    float(p_values[rank]),
                    q_value,
                )
            )
        return matches

    def _column_scores(self, query: np.ndarray) -> np.ndarray:
        """[query's column, database's column]"""
        ours = np.linalg.norm(query, axis=1)[:, None]
        theirs = np.linalg.norm(self._columns, axis=1)
        distances = np.sqrt((ours**2 + theirs**2 - 2 * query @ self._columns.T).clip(0))
        return np.rint(_LEVELS * (ours - distances)).astype(int)

    def _totals(self, scores: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """[target and strand, offset], with the least integer where the two do not overlap."""
        widths = self._widths[:, None]
        totals = np.zeros((len(widths), len(offsets)), int)
        for column, own in enumerate(scores):
            theirs = column - offsets
            is_inside = (theirs >= 0) & (theirs < widths)
            totals += is_inside * own.take(self._starts[:, None] + theirs, mode="clip")
        return np.where(offsets + widths > 0, totals, np.iinfo(int).min)

    def _p_values(self, scores: np.ndarray, best: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """1 - the product, over offsets and strands, of the chance of a lower total than `best`."""
        width = len(scores)
        least = scores.min(axis=1)
        counts = [np.bincount(row - low) + 0.5 for row, low in zip(scores, least, strict=True)]
        log_all_lower = np.zeros(len(best))
        for start in range(width):
            chances = np.ones(1)
            for stop in range(start + 1, min(start + widths.max(), width) + 1):
                chances = np.convolve(chances, counts[stop - 1] / counts[stop - 1].sum())
                # The offsets at which a target covers just these columns of the query.
                spare = widths - (stop - start)
                if start == 0 and stop == width:
                    tries = (spare + 1).clip(0)
                else:
                    tries = spare >= 0 if start == 0 or stop == width else spare == 0
                if tries.any():
                    tails = np.append(chances[::-1].cumsum()[::-1], 0).clip(max=1 - 1e-12)
                    tail = tails.take(best - least[start:stop].sum(), mode="clip")
                    log_all_lower += self._strands * tries * np.log1p(-tail)
        return -np.expm1(log_all_lower)
