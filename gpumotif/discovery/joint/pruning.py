"""Which motifs stay in the list after a round (docs/model.md, section 11)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpumotif.discovery.joint.evidence import Evidence, Tested
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import JointMotif, Mixture
from gpumotif.discovery.joint.null import Null
from gpumotif.discovery.joint.redundancy import Redundancy, similarities
from gpumotif.model.parameters import SAME_MOTIF_SIMILARITY


@dataclass(frozen=True, eq=False)
class Pruner:
    mixture: Mixture
    labelled: LabelledSequences  # whose nulls know of no motif's sites
    evidence: Evidence

    def pruned(self, motifs: Sequence[JointMotif]) -> list[Tested]:
        """Return, best first, those that add something to the better ones (equation 26)."""
        specific = list(filter(self.labelled.can_place_a_site, motifs))
        alone = self.mixture.expect(specific, each_alone=True)
        pairs = list(zip(self.evidence.test_each(alone), alone, strict=True))
        pairs = [pair for pair in pairs if pair[0].neg_log2_p > 0]
        pairs.sort(key=lambda pair: -pair[0].neg_log2_e_value)
        tested = [it for it, _ in pairs]
        redundancy = Redundancy([seen for _, seen in pairs], self.labelled)
        with_all = _independent(tested, range(len(tested)), redundancy)
        of_kmers = [number for number, it in enumerate(tested) if not it.motif.proposal]
        without_proposals = _independent(tested, of_kmers, redundancy)
        # EM fits a proposal alone, so it may be a blend that beats each of its parts, but not both.
        displaced = [it for it in without_proposals if it.is_significant and it not in with_all]
        if len(displaced) < 2:
            return with_all
        return max(
            with_all, without_proposals, key=partial(self._as_a_list, displaced[0].motif.null)
        )

    def extended(
        self, listed: Sequence[JointMotif], others: Sequence[JointMotif]
    ) -> list[JointMotif]:
        """Return the list, and then those of the others that are unlike it and have sites of their own.

        They need not go with the labels, so equation 26 cannot judge them.
        """
        motifs = [*listed, *others]
        alone = self.mixture.expect(motifs, each_alone=True)
        beside = self.mixture.expect_beside(motifs, len(listed))
        is_alike = similarities(motifs, motifs, self.labelled.strands) > SAME_MOTIF_SIMILARITY
        kept = list(range(len(listed)))
        for number in range(len(listed), len(motifs)):
            has_own_sites = 2 * beside[number].affinities.sum() > alone[number].affinities.sum()
            if has_own_sites and not is_alike[number, kept].any():
                kept.append(number)
        return [motifs[it] for it in kept]

    def _as_a_list(self, null: Null, tested: Sequence[Tested]) -> float:
        """Return the log2 Bayes factor of the significant ones together."""
        motifs = [it.motif for it in tested if it.is_significant]
        affinities = np.array([it.affinities for it in self.mixture.expect(motifs)])
        occam_bits = sum(self.evidence.description_bits(it) + it.tuning_bits for it in motifs)
        return round(null.log_likelihood_ratio(affinities) - occam_bits, 6)


def _independent(
    tested: Sequence[Tested], candidates: Iterable[int], redundancy: Redundancy
) -> list[Tested]:
    """Return the candidates whose effect is mostly their own, beside the earlier ones that are kept."""
    kept: list[int] = []
    for number in candidates:
        own = tested[number]
        fraction = redundancy.own_fraction(number, kept)
        if fraction and own.is_significant_with(fraction) == own.is_significant:
            kept.append(number)
    return [tested[it] for it in kept]
