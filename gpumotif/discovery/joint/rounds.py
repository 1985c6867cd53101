"""The search: each round seeds many motifs, fits the whole list, and prunes it (docs/model.md, section 11)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from gpumotif.compute.competition import UNITS
from gpumotif.discovery import effort
from gpumotif.discovery.joint import excess
from gpumotif.discovery.joint.evidence import Evidence, Tested
from gpumotif.discovery.joint.finishing import Finisher
from gpumotif.discovery.joint.kmers import KmerTable
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import Expectation, JointMotif, Mixture
from gpumotif.discovery.joint.pruning import Pruner
from gpumotif.discovery.joint.redundancy import similarities
from gpumotif.model import parameters
from gpumotif.model.motif_model import Widths
from gpumotif.model.sequences import Sequences
from gpumotif.model.threads import each
from gpumotif.run.runner import Runner


class JointSearch:
    """The list so far, and the best of the motifs that were not significant."""

    def __init__(
        self, runner: Runner, labelled: LabelledSequences, widths: Widths, is_adjusted: bool
    ) -> None:
        """Unless it `is_adjusted` for composition, the null knows only the lengths."""
        self._widths = widths
        self._is_adjusted = is_adjusted
        self._mixture = Mixture(runner.backend, labelled.fitted, labelled.strands)
        self._unadjusted = labelled
        self._labelled = labelled  # under this round's nulls
        self._allow_for([])
        evidence = Evidence(labelled.column_prior, self._tables, labelled.has_control)
        self._pruner = Pruner(self._mixture, self._labelled, evidence)
        self._finisher = Finisher(self._mixture, self._labelled, evidence, widths)
        self._tried_seeds: list[JointMotif] = []
        self.listed: list[Tested] = []
        self.runners_up: list[Tested] = []

    def extend(self, proposals: Sequence[JointMotif]) -> bool:
        """Make one round, and say whether the list grew."""
        before = [it.motif for it in self.listed]
        if before:
            self._allow_for(before)
        seeded = [*before, *self._new_seeds()]
        refined = excess.refined(self._mixture, self._labelled, seeded, self._widths)
        proposed = [_under(self._labelled, it) for it in proposals]
        self._keep(self._pruner.pruned([*refined, *proposed]))
        return len(self.listed) > len(before)

    def tune(self) -> None:
        """Finish the list; or with none, the best guesses."""
        if self.listed:
            finished = self._finisher.finished([it.motif for it in self.listed])
            self._keep(self._pruner.pruned(finished))
            motifs = [it.motif for it in self.listed]
            final_bits = zip(self.listed, self.neg_log2_e_values(motifs, len(motifs)), strict=True)
            self._keep([it._replace(neg_log2_e_value=bits) for it, bits in final_bits])
        else:
            best = slice(effort.TUNED_GUESSES)
            self.runners_up[best] = self._finisher.tuned_guesses(self.runners_up[best])

    def adopted(self, motifs: Sequence[JointMotif]) -> list[JointMotif]:
        """Return motifs from elsewhere, under this search's first nulls."""
        return [_under(self._pruner.labelled, it) for it in motifs]

    def filled_with(self, others: Sequence[JointMotif]) -> list[JointMotif]:
        return self._pruner.extended([it.motif for it in self.listed], others)

    def neg_log2_e_values(self, motifs: Sequence[JointMotif], sure: int) -> list[float]:
        """Test each of these motifs with the sites that it has beside the others, and alone. The worse counts.

        To lose sites to a motif that goes up would otherwise make any other seem to go down.
        """
        beside = self._mixture.expect_beside(motifs, sure)
        alone = self._mixture.expect(motifs, each_alone=True)
        return [
            min(it.neg_log2_e_value for it in evidence.test_each(pair))
            for evidence, *pair in zip(self._evidence_for(beside, sure), beside, alone, strict=True)
        ]

    def _evidence_for(self, expectations: Sequence[Expectation], sure: int) -> list[Evidence]:
        """A motif that needs a k-mer to be significant may count it only outside the stronger ones' sites.

        Otherwise a matrix that was fitted to noise could pass by spelling the edge of a real motif.
        """
        usual = self._pruner.evidence
        is_strong = [
            number < sure and (number == 0 or usual.is_significant_as_matrix(seen))
            for number, seen in enumerate(expectations)
        ]
        if all(is_strong) or not any(is_strong):
            return [usual] * len(expectations)
        tables = self._tables_outside(list(compress(expectations, is_strong)))
        strict = Evidence(self._labelled.column_prior, tables, self._labelled.has_control)
        return [usual if it else strict for it in is_strong]

    def _keep(self, tested: list[Tested]) -> None:
        self.listed = [it for it in tested if it.is_significant]
        rest = [*self.runners_up, *(it for it in tested if not it.is_significant)]
        self.runners_up = sorted(rest, key=lambda it: -it.neg_log2_e_value)

    def _allow_for(self, motifs: Sequence[JointMotif]) -> None:
        """Measure the composition and count the k-mers outside these motifs' sites.

        The sites of a GC-rich motif make their sequences GC-rich, which would otherwise hide the next one.
        """
        expectations = self._mixture.expect(motifs)
        if self._is_adjusted:
            specific = [it for it in expectations if self._is_specific(it.motif)]
            background = self._outside(specific, parameters.SURE_SITE_LOG_ODDS)
            self._labelled = self._unadjusted.given_composition(background)
        self._tables = self._tables_outside(expectations)

    def _tables_outside(self, expectations: Sequence[Expectation]) -> list[KmerTable]:
        unexplained = self._outside(expectations, parameters.EXPLAINED_LOG_ODDS)
        columns = range(len(self._labelled.contrasts))
        return [KmerTable(self._mixture.backend, self._labelled, unexplained, it) for it in columns]

    def _is_specific(self, motif: JointMotif) -> bool:
        """A vaguer motif's sites are too much of the composition to be left out of it."""
        return motif.information > self._labelled.bits_to_place_a_site(len(motif.matrix))

    def _outside(self, expectations: Sequence[Expectation], least_log_odds: int) -> Sequences:
        sequences = self._labelled.fitted
        in_site = np.zeros(len(sequences.codes), bool)
        each(lambda seen: seen.places(least_log_odds * UNITS).mark(in_site), expectations)
        return sequences.masked(in_site)

    def _new_seeds(self) -> list[JointMotif]:
        """Return the best k-mers that are unlike one another, and have not been tried."""
        seeds = [seed for table in self._tables for seed in table.seeds()]
        seeds = sorted(seeds, key=lambda it: -it.bits)[: effort.KMERS_CONSIDERED]
        candidates = [it.motif for it in seeds]
        strands = self._labelled.strands
        to_tried = similarities(candidates, self._tried_seeds, strands).max(axis=1, initial=0)
        is_alike = similarities(candidates, candidates, strands) >= effort.SEED_SIMILARITY
        chosen: list[int] = []
        for number, seed in enumerate(seeds):
            is_strong = seed.bits >= effort.KMER_SEED_BITS
            if len(chosen) >= (effort.MOST_KMER_SEEDS if is_strong else effort.FEWEST_KMER_SEEDS):
                break
            is_new = to_tried[number] < effort.TRIED_SEED_SIMILARITY
            if is_new and not is_alike[number, chosen].any():
                chosen.append(number)
        motifs = [candidates[it] for it in chosen]
        self._tried_seeds += motifs
        return motifs


def _under(labelled: LabelledSequences, motif: JointMotif) -> JointMotif:
    return replace(motif, null=labelled.contrasts[motif.contrast].null)
