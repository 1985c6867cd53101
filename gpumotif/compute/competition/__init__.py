"""One pass of all the motifs over the sequences, in which they compete for sites (docs/model.md, equation 20).

A hit is a place where a matrix has odds of at least `LEAST_LOG_ODDS` of being a site. Of hits that overlap,
the best wins, and a hit of another motif keeps only its odds against that winner. Every sum is of integers,
so that backends agree to the bit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.scan import LABEL_SHIFT, Matrices

UNITS = 16  # of a score, in a bit
LEAST_LOG_ODDS = -5 * UNITS
LEVELS = 32 * UNITS  # of log odds, from the least up; greater odds count as the greatest
ODDS_SHIFT = 12  # odds of 1 are 2 to this power
POSTERIOR_SHIFT = 16  # and so is a posterior of 1
MATRIX_BITS = 13  # of a matrix's number, which breaks ties between hits
FLANK = 4  # columns that are counted on each side of a matrix

# [level]
ODDS = np.rint(2 ** (ODDS_SHIFT + (LEAST_LOG_ODDS + np.arange(LEVELS)) / UNITS)).astype(np.int64)


class PackedSequences(NamedTuple):
    codes: np.ndarray
    starts: np.ndarray  # as in `Sequences`


class Competitors(NamedTuple):
    """A motif has a matrix for each strand and each spacing of its boxes."""

    matrices: Matrices  # each labelled with its number, and allowed the level of its best word
    motifs: np.ndarray  # [matrix] the number of its motif
    first_rows: np.ndarray  # [matrix] in the counts, flanks included; and the end of the last
    each_alone: bool  # no motif then loses odds to another

    @classmethod
    def of(
        cls,
        scores: Sequence[np.ndarray],
        best_log_odds: Sequence[int],
        motifs: Sequence[int],
        each_alone: bool,
    ) -> "Competitors":
        """From each matrix's scores [column, letter], and the log odds of its best word."""
        levels = np.array(best_log_odds) - LEAST_LOG_ODDS
        tags = np.arange(len(scores)) << LABEL_SHIFT
        matrices = Matrices.allowing(scores, levels, tags)
        first_rows = np.append(0, (matrices.widths + 2 * FLANK).cumsum())
        return cls(matrices, np.array(motifs), first_rows, each_alone)


class SiteStatistics(NamedTuple):
    odds: np.ndarray  # [motif, sequence] float32: that the sequence has a site, in units of `ODDS`
    # [row, code] the sum over hits of weight x posterior. Beyond a sequence's end, the code is ambiguous.
    counts: np.ndarray
    winners: np.ndarray  # the hits that overlap no better one, ascending, as `scan` packs them


@Operation
def compete(
    sequences: PackedSequences, competitors: Competitors, weights: np.ndarray, /
) -> SiteStatistics:
    """Count the letters of every motif's sites, with int16 `weights` [motif, sequence]."""
