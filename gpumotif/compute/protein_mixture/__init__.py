"""The E-step for protein motifs (docs/model.md, equations 4, 11 and 12, and section 10).

A column is either background, and leaves its residue to the local composition, or conserved. Offsets count
the residues that follow a site. Scores and sums are integers, so that every backend agrees to the bit.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.motif_model import POSITION_UNITS
from gpumotif.model.parameters import PROTEIN_MARGIN, PROTEIN_MAX_WIDTH, PROTEIN_MIN_POSTERIOR

LETTERS = PROTEIN.size
MARGIN = PROTEIN_MARGIN
COLUMNS = PROTEIN_MAX_WIDTH + 2 * MARGIN
PADDING = 64  # ambiguous letters before and after the sequences: more than a motif's width
NAT_SHIFT = 18
NAT = 1 << NAT_SHIFT  # the units of a score. The widest motif's fit 32 bits.
ONE = 1 << 24  # the units of a sum
OFFSET_UNIT = round(NAT * np.log(2) / POSITION_UNITS)  # of a position score, in those of a score
NEGLIGIBLE = 12 * NAT  # below the best of its sequence
TOP_TERM = 1 << 30  # the likelihood of that best; the others' are relative to it
LEAST_COUNTED_TERM = round(PROTEIN_MIN_POSTERIOR * TOP_TERM)
LOWEST_LOG = -30 * NAT


class PaddedProteins(NamedTuple):
    codes: np.ndarray
    clear: np.ndarray  # [position] residues before the next ambiguous one, up to 255
    log_background: np.ndarray  # [position] ln P0 of its residue, as a score
    starts: np.ndarray
    weights: np.ndarray  # [sequence]

    @classmethod
    def of(
        cls, codes: np.ndarray, log_background: np.ndarray, starts: np.ndarray, weights: np.ndarray
    ) -> "PaddedProteins":
        codes = np.pad(codes, PADDING, constant_values=LETTERS)
        positions = np.arange(len(codes))
        breaks = np.flatnonzero(codes == LETTERS)
        clear = (breaks[breaks.searchsorted(positions)] - positions).clip(max=255).astype(np.uint8)
        scores = as_scores(np.pad(log_background, PADDING))
        return cls(codes, clear, scores, starts + PADDING, weights.astype(float))


class ScoredModels(NamedTuple):
    """What the E-step reads of a batch of models."""

    widths: np.ndarray
    scores: np.ndarray  # [model, column, letter] ln theta
    is_conserved: np.ndarray  # [model, column]
    no_site_odds: np.ndarray  # ln((1 - gamma) / gamma), as a score
    offset_scores: np.ndarray  # [model, offset] log rho, in `POSITION_UNITS`


class ProteinStatistics(NamedTuple):
    """Sums over the starts that are counted, weighted by their posteriors."""

    counts: np.ndarray  # [model, MARGIN + column, letter]
    log_background: np.ndarray  # [model, MARGIN + column] ln P0 of those residues
    starts: np.ndarray  # [model, offset]
    log_likelihoods: np.ndarray  # [model] in nats, of all the starts

    @staticmethod
    def shapes(models: ScoredModels) -> list[tuple[int, ...]]:
        count, offsets = models.offset_scores.shape
        return [(count, COLUMNS, LETTERS), (count, COLUMNS), (count, offsets), (count,)]


def as_scores(nats: np.ndarray) -> np.ndarray:
    return np.rint(nats * NAT).clip(LOWEST_LOG, -LOWEST_LOG).astype(np.int32)


@Operation
def expect_in_proteins(proteins: PaddedProteins, models: ScoredModels, /) -> ProteinStatistics: ...


@expect_in_proteins.measuring
def _work_of_expect_in_proteins(proteins: PaddedProteins, models: ScoredModels) -> int:
    return len(proteins.codes) * int(models.is_conserved.sum())
