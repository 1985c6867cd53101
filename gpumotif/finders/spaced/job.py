"""Every window of one length as a candidate, in tiles, for all the settings of that length at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.submotifs import Submotifs, compiled_in, occurrence_bits
from gpumotif.compute.words import Windows, unpack
from gpumotif.finders.spaced import itemsets
from gpumotif.model.errors import InputError
from gpumotif.stats.background import Background

_CANDIDATES_PER_UNIT = 32
_KEPT_PER_UNIT = 3  # for each setting
_TILE_BITS = 2**27
_MOST_TABLE_ENTRIES = 30_000_000
TOP_SCORE = 2**40


class Setting(NamedTuple):
    length: int
    coverage: int  # in letters
    quorum: int


@dataclass(frozen=True, eq=False)
class SpacedJob:
    """A row is (setting, TOP_SCORE less the score, candidate, mask of its segments)."""

    windows: Windows
    candidates: np.ndarray
    rule: Submotifs
    settings: list[Setting]
    background: Background
    columns = 4
    letter_weights = None

    @property
    def name(self) -> str:
        return f"spaced {self.rule.window}"

    @property
    def units(self) -> int:
        return -(-self.candidates.shape[1] // _CANDIDATES_PER_UNIT)

    @cached_property
    def shapes(self) -> itemsets.Shapes:
        return shapes_for(self.rule)

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        count, tallies = (
            int(self.windows.starts[-1]),
            itemsets.empty_tallies(self.shapes, self.rule),
        )
        _, coverages, quorums = np.array(self.settings).T.copy()
        step = max(_TILE_BITS // max(count, 1) // _CANDIDATES_PER_UNIT, 1)
        for unit in units[::step]:
            first = unit * _CANDIDATES_PER_UNIT
            words = self.candidates[:, first : min(unit + step, units.stop) * _CANDIDATES_PER_UNIT]
            tile = occurrence_bits(backend, self.windows, words, self.rule)
            judging = itemsets.Judging(
                self._chances(words), count / (len(self.windows.starts) - 1), quorums, coverages
            )
            best = np.zeros(
                (-(-len(tile) // _CANDIDATES_PER_UNIT), _CANDIDATES_PER_UNIT, len(quorums), 2),
                np.int64,
            )
            itemsets.best_shapes(
                self.windows,
                compiled_in(self.rule),
                self.shapes,
                words.T.copy(),
                tile,
                judging,
                tallies,
                best.reshape(-1, len(quorums), 2),
            )
            kept = np.argsort(-best[..., 0], axis=1, kind="stable")[:, :_KEPT_PER_UNIT]
            part, _, setting = np.indices(kept.shape)
            scores, shapes = np.moveaxis(best[part, kept, setting], -1, 0)
            rows = np.stack(
                [
                    setting,
                    TOP_SCORE - scores,
                    first + part * _CANDIDATES_PER_UNIT + kept,
                    self.shapes.columns[shapes],
                ],
                axis=-1,
            )
            yield rows[scores > 0].astype(np.uint64)

    def _chances(self, words: np.ndarray) -> np.ndarray:
        """Of each letter, given those before it in the window."""
        letters, order = unpack(words, self.rule.window), self.background.order
        chances = self.background.frequencies[letters]
        contexts = np.lib.stride_tricks.sliding_window_view(
            letters, min(order + 1, self.rule.window), axis=1
        )
        if order < self.rule.window:
            chances[:, order:] = self.background.chain.transitions.ravel()[
                contexts @ 4 ** np.arange(order + 1)[::-1]
            ]
        return chances


def shapes_for(rule: Submotifs) -> itemsets.Shapes:
    """All choices of segments that are each a submotif long at least, and that cover enough."""
    count = rule.window - rule.length + 1
    every = np.arange(2**count, dtype=np.int32)
    covers = np.bitwise_or.reduce([every << shift for shift in range(rule.length)])
    columns = np.flatnonzero(np.bincount(covers))
    columns = columns[np.bitwise_count(columns) >= max(rule.coverage, 1)]
    needs = np.bitwise_and.reduce([columns >> shift for shift in range(rule.length)])
    if (2.0 ** (count - np.bitwise_count(needs).astype(int))).sum() > _MOST_TABLE_ENTRIES:
        raise InputError(
            "this setting allows too many shapes; "
            "raise the coverage or the submotif length, or shorten the motif"
        )
    # Each shape is within every superset of its itemset: double the list for each item it can lack.
    owners, within = (
        needs.astype(np.uint16 if count <= 16 else np.uint32),
        np.arange(len(needs), dtype=np.uint32),
    )
    for bit in range(count):
        lacking = np.flatnonzero(owners & 1 << bit == 0)
        owners, within = (
            np.append(owners, owners[lacking] | 1 << bit),
            np.append(within, within[lacking]),
        )
    within = within[np.argsort(owners, kind="stable")]
    return itemsets.Shapes(
        columns.astype(np.int64),
        np.append(0, np.bincount(owners, minlength=len(every)).cumsum()).astype(np.uint32),
        within,
    )
