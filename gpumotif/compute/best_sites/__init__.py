"""The best place of each of many motifs in each sequence, on either strand.

A motif has a matrix for each of its spacings. A place's penalty is how far it falls short of the best
score, and stops at `NO_SITE`. Of equally good places of the first such matrix, the first from the
sequence's `turn` on is taken, going round its end, so that ties favour no part of the sequences.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.best_sites.stripes import Stripes

NO_SITE = 255


class SpacedMatrix(NamedTuple):
    scores: np.ndarray  # [column, letter] integers, with zeros in the gaps
    penalty: int = 0  # of the gaps' lengths


class PenaltyTables(NamedTuple):
    penalties: np.ndarray  # [matrix, strand, pair of columns, pair of bases]
    widths: np.ndarray  # [matrix]
    firsts: np.ndarray  # [motif] its first matrix, and the end of the last

    @classmethod
    def of(cls, motifs: Sequence[Sequence[SpacedMatrix]], both_strands: bool) -> "PenaltyTables":
        spacings = [it for own in motifs for it in own]
        firsts = np.cumsum([0, *map(len, motifs)])
        widths = np.array([len(it.scores) for it in spacings], np.int32)
        scores = np.zeros((len(spacings), 2, widths.max() + 1 & ~1, 4), np.int32)
        for own, (matrix, _) in zip(scores, spacings, strict=True):
            own[0, : len(matrix)] = matrix
            own[1, : len(matrix)] = matrix[::-1, ::-1]
        columns = (scores.max(axis=3, keepdims=True) - scores)[:, : 1 + both_strands]
        columns[:, :, 0] += np.array([it.penalty for it in spacings], np.int32)[:, None, None]
        pairs = (columns[:, :, 0::2, :, None] + columns[:, :, 1::2, None, :]).clip(max=NO_SITE)
        return cls(
            np.ascontiguousarray(pairs, np.uint8).reshape(*pairs.shape[:3], 16), widths, firsts
        )

    def take(self, chosen: slice) -> "PenaltyTables":
        firsts = self.firsts[chosen.start : chosen.stop + 1]
        own = slice(firsts[0], firsts[-1])
        return PenaltyTables(self.penalties[own], self.widths[own], firsts - firsts[0])


class BestSites(NamedTuple):
    tallies: np.ndarray  # [motif, penalty] how many sequences' best site has it
    penalties: np.ndarray  # [motif, sequence] bytes
    offsets: np.ndarray  # [motif, sequence] from the sequence's start; 0 where there is no site


@Operation
def best_sites(stripes: Stripes, tables: PenaltyTables, keeps_sites: bool, /) -> BestSites:
    """For DNA or RNA. Unless it keeps the sites, only their tallies come back."""


@best_sites.measuring
def _work_of_best_sites(stripes: Stripes, tables: PenaltyTables, *_: Any) -> int:
    return stripes.pairs.size * int(tables.widths.sum())
