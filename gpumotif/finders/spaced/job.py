"""Every window of one length as a candidate, for all the settings of that length at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.submotifs import Judging, Mining, Submotifs, best_shapes
from gpumotif.compute.submotifs.shapes import shapes_for
from gpumotif.compute.words import Windows, distinct_rows
from gpumotif.stats.background import Background

_CANDIDATES_PER_UNIT = 32
_KEPT_PER_UNIT = 3  # for each setting
TOP_SCORE = 2**40


class Setting(NamedTuple):
    length: int
    coverage: int  # in letters
    quorum: int
    by_significance: bool = False  # whether its best shapes are chosen by that, or by sigma


@dataclass(frozen=True, eq=False)
class SpacedJob:
    """A row is (setting, TOP_SCORE less the score, candidate, mask of its segments)."""

    name: str
    windows: Windows
    candidates: np.ndarray
    rule: Submotifs
    settings: list[Setting]
    background: Background
    columns = 4
    letter_weights = None

    @property
    def units(self) -> int:
        return -(-self.candidates.shape[1] // _CANDIDATES_PER_UNIT)

    @cached_property
    def mining(self) -> Mining:
        _, coverages, quorums, by_significance = np.array(self.settings).T.copy()
        starts = self.windows.starts
        background = self.background
        chain = background.frequencies, background.chain.transitions
        judging = Judging(
            *chain,
            quorums,
            coverages,
            by_significance,
            background.order,
            float(starts[-1] / (len(starts) - 1)),
        )
        return Mining(self.windows, self.candidates, self.rule, shapes_for(self.rule), judging)

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        every = range(self.candidates.shape[1])
        own = every[units.start * _CANDIDATES_PER_UNIT : units.stop * _CANDIDATES_PER_UNIT]
        found = [np.empty((0, 4), np.int64)]
        for rows in best_shapes(backend, self.mining, own):
            found.append(rows)
            yield np.empty((0, self.columns), np.uint64)  # a unit's best are known only at the end
        candidate, setting, score, shape = np.concatenate(found).T
        contest = candidate // _CANDIDATES_PER_UNIT * len(self.settings) + setting
        rows = distinct_rows(np.column_stack([contest, TOP_SCORE - score, candidate, shape]))
        rows = rows[np.arange(len(rows)) - rows[:, 0].searchsorted(rows[:, 0]) < _KEPT_PER_UNIT]
        rows[:, 0] %= len(self.settings)
        rows[:, 3] = self.mining.shapes.columns[rows[:, 3]]
        yield rows.astype(np.uint64)
