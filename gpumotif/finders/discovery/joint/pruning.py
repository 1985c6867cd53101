"""Which motifs stay in the list, and whether tuned or as EM left them (docs/model.md, section 11)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpumotif.finders.discovery.joint.evidence import Evidence, Tested
from gpumotif.finders.discovery.joint.labelled import LabelledSequences
from gpumotif.finders.discovery.joint.mixture import Expectation, JointMotif, Mixture
from gpumotif.finders.discovery.joint.null import Null
from gpumotif.finders.discovery.joint.redundancy import Redundancy, leaders_of
from gpumotif.finders.discovery.joint.tuning import tuned
from gpumotif.model import parameters
from gpumotif.model.motif_model import Widths, best_run, relative_entropies


@dataclass(frozen=True, eq=False)
class Pruner:
    mixture: Mixture
    labelled: LabelledSequences  # whose nulls know of no motif's sites
    evidence: Evidence
    widths: Widths

    def pruned(self, motifs: Sequence[JointMotif]) -> list[Tested]:
        """Return, best first, those that add something to the better ones (equation 26)."""
        alone = self.mixture.expect(list(filter(self._can_place_a_site, motifs)), each_alone=True)
        pairs = [(self.evidence.test(it), it) for it in alone]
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

    def _as_a_list(self, null: Null, tested: Sequence[Tested]) -> float:
        motifs = [it.motif for it in tested if it.is_significant]
        return self._log_bayes_factor(null, self.mixture.expect(motifs))

    def extended(
        self, listed: Sequence[JointMotif], others: Sequence[JointMotif]
    ) -> list[JointMotif]:
        """Return the list, and then those of the others that add something to it."""
        motifs = [*listed, *others]
        redundancy = Redundancy(self.mixture.expect(motifs, each_alone=True), self.labelled)
        kept = list(range(len(listed)))
        for number in range(len(listed), len(motifs)):
            if redundancy.own_fraction(number, kept):
                kept.append(number)
        return [motifs[it] for it in kept]

    def tuned_list(self, listed: Sequence[Tested]) -> list[Tested]:
        """Tune the motifs together. Related ones give way to the best of them, if that does as well alone."""
        listed = self._cut_where_better(listed)
        motifs = self._tuned_where_better(listed)
        leader_of = leaders_of([it.motif for it in listed], self.labelled.strands)
        leaders = sorted(set(leader_of))
        if len(leaders) == len(motifs):
            return self.pruned(motifs)
        together = self.mixture.expect(motifs)
        singles = self.mixture.expect(self._tuned_where_better([listed[it] for it in leaders]))
        kept = []
        for leader, single in zip(leaders, singles, strict=True):
            members = [it for it, own in zip(together, leader_of, strict=True) if own == leader]
            if len(members) > 1:
                # The others stay in both, or the single matrix would be credited with what it took from them.
                others = [it for it in together if it not in members]
                null = single.motif.null
                as_one = self._log_bayes_factor(null, [single, *others])
                # The single matrix may be better only because its tuning went further.
                as_several = max(
                    self._log_bayes_factor(null, [best, *members[1:], *others])
                    for best in (members[0], single)
                )
                if as_several - as_one <= self.labelled.misfit * listed[leader].neg_log2_e_value:
                    members = [single]
            kept += [it.motif for it in members]
        return self.pruned(kept)

    def tuned_guesses(self, guesses: Sequence[Tested]) -> list[Tested]:
        """Tune each by itself, whether or not the labels justify that. The best predictor comes first."""
        motifs = [tuned(self.mixture, self.labelled, [it.motif], self.widths)[0] for it in guesses]
        alone = self.mixture.expect(motifs, each_alone=True)
        # A fit overstates what it would predict of new sequences by about half of its Occam factor.
        alone.sort(
            key=lambda it: round(
                it.motif.tuning_bits / 2 - _log_likelihood_ratio(it.motif.null, [it]), 6
            )
        )
        return [self.evidence.test(it) for it in alone]

    def _can_place_a_site(self, motif: JointMotif) -> bool:
        """A matrix that says much less than where in a sequence its site is measures composition."""
        needed = self.labelled.bits_to_place_a_site(len(motif.matrix))
        return motif.information > needed - parameters.INFORMATION_SLACK_BITS

    def _cut_where_better(self, before: Sequence[Tested]) -> list[Tested]:
        """Cut each motif to its core, if that fits the labels much better.

        Sites at one place in a shared context have flanks that are conserved, but tell nothing of the labels.
        """
        cores = [_core(it.motif, self.widths) for it in before]
        after = [self.evidence.test(it) for it in self.mixture.expect(cores, each_alone=True)]
        return [
            core if core.neg_log2_p > parameters.CORE_MIN_GAIN * whole.neg_log2_p else whole
            for whole, core in zip(before, after, strict=True)
        ]

    def _tuned_where_better(self, before: Sequence[Tested]) -> list[JointMotif]:
        motifs = tuned(self.mixture, self.labelled, [it.motif for it in before], self.widths)
        after = [self.evidence.test(it) for it in self.mixture.expect(motifs, each_alone=True)]
        chosen = []
        for old, new in zip(before, after, strict=True):
            is_better = new.neg_log2_e_value > old.neg_log2_e_value
            chosen.append(
                new.motif if is_better and self._can_place_a_site(new.motif) else old.motif
            )
        return chosen

    def _log_bayes_factor(self, null: Null, expectations: Sequence[Expectation]) -> float:
        motifs = [it.motif for it in expectations]
        occam_bits = sum(self.evidence.description_bits(it) + it.tuning_bits for it in motifs)
        return round(_log_likelihood_ratio(null, expectations) - occam_bits, 6)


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


def _core(motif: JointMotif, widths: Widths) -> JointMotif:
    """Return the run of columns that most exceed its mean relative entropy."""
    if len(motif.boxes) > 1:
        return motif
    bits = relative_entropies(motif.columns, motif.frequencies)
    return replace(motif, boxes=[motif.columns[best_run(bits - bits.mean(), *widths)]])


def _log_likelihood_ratio(null: Null, expectations: Sequence[Expectation]) -> float:
    """In bits, for all these motifs together."""
    return null.log_likelihood_ratio(np.array([it.affinities for it in expectations]))
