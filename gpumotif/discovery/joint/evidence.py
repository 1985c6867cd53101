"""A motif's E-value against the labels, corrected for its fitting (docs/model.md, equation 25)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.real import BITS
from gpumotif.discovery.joint.columns import ColumnMixture
from gpumotif.discovery.joint.kmers import KmerTable
from gpumotif.discovery.joint.mixture import Expectation, JointMotif, for_each
from gpumotif.discovery.joint.null import Null
from gpumotif.discovery.significance import is_significant
from gpumotif.model import parameters
from gpumotif.stats.regression import neg_log2_p


class Tested(NamedTuple):
    motif: JointMotif
    neg_log2_p: float  # as if the matrix had been known beforehand
    neg_log2_e_value: float

    @property
    def is_significant(self) -> bool:
        return is_significant(self.neg_log2_e_value)

    def is_significant_with(self, fraction: float) -> bool:
        """Whether it would be with that fraction of its effect. The bits go as the effect's square."""
        lost_bits = self.neg_log2_p * (1 - min(fraction, 1) ** 2)
        return is_significant(self.neg_log2_e_value - lost_bits)


class Evidence:
    """The `tables` are of each contrast's k-mers."""

    def __init__(
        self, prior: ColumnMixture, tables: Sequence[KmerTable], has_control: bool
    ) -> None:
        self._has_control = has_control
        self._prior = prior
        self._tables = tables
        self._kmer_penalties = tables[0].bonferroni_bits()

    def test(self, seen: Expectation, null: Null | None = None) -> Tested:
        """Correct the motif's p-value for the choice of its matrix; or of a k-mer in it, if that is less."""
        motif = seen.motif
        p_bits = (null or motif.null).neg_log2_p(seen.affinities)
        untuned_bits = p_bits - motif.tuning_bits
        by_matrix = untuned_bits - self.description_bits(motif)
        best = max(by_matrix, self._by_kmer(motif, untuned_bits))
        return Tested(motif, p_bits, round(best - math.log2(len(self._tables)), 6))

    def test_each(
        self, expectations: Sequence[Expectation], nulls: Sequence[Null] | None = None
    ) -> list[Tested]:
        null_of = dict(zip(expectations, nulls or (), strict=False))
        return for_each(lambda seen: self.test(seen, null_of.get(seen)), expectations)

    def is_significant_as_matrix(self, seen: Expectation) -> bool:
        motif = seen.motif
        untuned_bits = motif.null.neg_log2_p(seen.affinities) - motif.tuning_bits
        return is_significant(untuned_bits - self.description_bits(motif))

    def description_bits(self, motif: JointMotif) -> float:
        """Return the Occam factor of a few sites with its columns: their best likelihood over their marginal one."""
        # EM chose a proposal from all the sequences, blind to their scores.
        if motif.proposal and not self._has_control:
            return parameters.PROPOSAL_BITS
        counts = parameters.DESCRIBING_SITES * motif.columns
        posterior = self._prior.posterior(counts)
        best_bits = (counts * np.log2(posterior.columns / motif.frequencies)).sum()
        of_gaps = parameters.GAP_PENALTY_BITS * (len(motif.boxes) - 1)
        return float(best_bits - posterior.log_bayes_factors.sum() + of_gaps)

    def _by_kmer(self, motif: JointMotif, own_bits: float) -> float:
        """The motif is credited with no more than its k-mer shows, and the k-mer with no more than the motif."""
        table = self._tables[motif.contrast]
        rows = table.spelt_by(motif.matrix)
        if not len(rows):
            return -math.inf
        ratios = table.log_likelihood_ratios(rows)
        penalties = self._kmer_penalties[rows]
        best = (ratios - penalties).round(6).argmax()
        return float(min(neg_log2_p(ratios[best] / BITS), own_bits) - penalties[best] - 1)
