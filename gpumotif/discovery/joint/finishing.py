"""The last changes to the list: relatives are merged, and matrices cut and tuned (docs/model.md, section 11).

Each change is judged beside the rest of the list. Alone, a matrix would gain by taking other motifs' sites.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from gpumotif.discovery import effort
from gpumotif.discovery.joint import excess
from gpumotif.discovery.joint.evidence import Evidence, Tested
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import Expectation, JointMotif, Mixture, for_each
from gpumotif.discovery.joint.null import Null
from gpumotif.discovery.joint.redundancy import unlike_earlier
from gpumotif.discovery.joint.tuning import tuned
from gpumotif.model import parameters
from gpumotif.model.motif_model import Widths, best_run, relative_entropies


@dataclass(frozen=True, eq=False)
class Finisher:
    mixture: Mixture
    labelled: LabelledSequences
    evidence: Evidence
    widths: Widths

    def finished(self, motifs: Sequence[JointMotif]) -> list[JointMotif]:
        """Of related motifs, which come best first, keep those that the best one cannot stand in for."""
        leaders = unlike_earlier(motifs, self.labelled.strands, parameters.RELATED_SIMILARITY)
        if len(leaders) == len(motifs):
            return self._polished(motifs)
        merged = self._polished(self._refitted([motifs[it] for it in leaders]))
        if not merged:
            return self._polished(motifs)
        kept = self._with_needed_relatives(motifs, leaders, merged)
        if len(kept) == len(leaders):
            return merged
        return self._polished(motifs if len(kept) == len(motifs) else self._refitted(kept))

    def tuned_guesses(self, guesses: Sequence[Tested]) -> list[Tested]:
        """Tune each by itself, whether or not the labels justify that. The best predictor comes first."""
        motifs = [tuned(self.mixture, self.labelled, [it.motif], self.widths)[0] for it in guesses]
        alone = self.mixture.expect(motifs, each_alone=True)
        alone.sort(key=_predictive_bits, reverse=True)
        return self.evidence.test_each(alone)

    def _with_needed_relatives(
        self, motifs: Sequence[JointMotif], leaders: list[int], merged: Sequence[JointMotif]
    ) -> list[JointMotif]:
        """A relative is needed if its sites still go with the labels, given the `merged` leaders."""
        effects = self._effects(self.mixture.expect(merged))
        explained = [it.sum(axis=0, keepdims=True) for it in effects]
        kept = []
        for number, seen in enumerate(self.mixture.expect(motifs)):
            contrast = seen.motif.contrast
            if number in leaders:
                kept.append(seen.motif)
            elif self._adds_to(explained[contrast], seen):
                kept.append(seen.motif)
                explained[contrast] = np.vstack([explained[contrast], seen.affinities])
        return kept

    def _adds_to(self, explained: np.ndarray, seen: Expectation) -> bool:
        whole = self.evidence.test(seen)
        added = self.evidence.test(seen, seen.motif.null.knowing(explained))
        return added.is_significant and added.neg_log2_p > self.labelled.misfit * whole.neg_log2_p

    def _refitted(self, motifs: Sequence[JointMotif]) -> list[JointMotif]:
        return excess.refined(
            self.mixture, self.labelled, motifs, self.widths, effort.MERGING_STEPS
        )

    def _polished(self, motifs: Sequence[JointMotif]) -> list[JointMotif]:
        """Cut each motif to its core if that fits much better, and then tune it if that does.

        Sites at one place in a shared context have flanks that are conserved, but tell nothing of the labels.
        """
        nulls = self._beside_the_others(motifs)
        wholes = self._tested(motifs, nulls)
        cores = self._tested([_core(it, self.widths) for it in motifs], nulls)
        cut = [
            core if core.neg_log2_p > parameters.CORE_MIN_GAIN * whole.neg_log2_p else whole
            for whole, core in zip(wholes, cores, strict=True)
        ]
        all_tuned = tuned(self.mixture, self.labelled, [it.motif for it in cut], self.widths)
        chosen = []
        for old, new in zip(cut, self._tested(all_tuned, nulls), strict=True):
            is_better = new.neg_log2_e_value > old.neg_log2_e_value
            is_specific = self.labelled.can_place_a_site(new.motif)
            chosen.append(new.motif if is_better and is_specific else old.motif)
        return chosen

    def _tested(self, motifs: Sequence[JointMotif], nulls: Sequence[Null]) -> list[Tested]:
        return self.evidence.test_each(self.mixture.expect(motifs, each_alone=True), nulls)

    def _beside_the_others(self, motifs: Sequence[JointMotif]) -> list[Null]:
        """[motif] its null, which also knows what the other motifs explain."""
        if len(motifs) < 2:
            return [it.null for it in motifs]
        effects = self._effects(self.mixture.expect(motifs))
        totals = [it.sum(axis=0) for it in effects]
        return [
            it.null.knowing(totals[it.contrast] - effects[it.contrast][number])
            for number, it in enumerate(motifs)
        ]

    def _effects(self, expectations: Sequence[Expectation]) -> list[np.ndarray]:
        """[contrast][motif, sequence] beta x of equation 23."""
        affinities = np.array(for_each(attrgetter("affinities"), expectations))
        return [it.null.effects(affinities) for it in self.labelled.contrasts]


def _core(motif: JointMotif, widths: Widths) -> JointMotif:
    """Return the run of columns that most exceed its mean relative entropy."""
    if len(motif.boxes) > 1:
        return motif
    bits = relative_entropies(motif.columns, motif.frequencies)
    return replace(motif, boxes=[motif.columns[best_run(bits - bits.mean(), *widths)]])


def _predictive_bits(seen: Expectation) -> float:
    """A fit overstates what it would predict of new sequences by about half of its Occam factor."""
    fitted_bits = seen.motif.null.log_likelihood_ratio(seen.affinities[None])
    return round(fitted_bits - seen.motif.tuning_bits / 2, 6)
