"""From labelled sequences to the list that is reported (docs/model.md, section 11)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Generic

from gpumotif.discovery import effort
from gpumotif.discovery.family import Data, DiscoveryOptions, Family, MotifFit
from gpumotif.discovery.found import FoundMotif, reported
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import Expectation, JointMotif, Mixture
from gpumotif.discovery.joint.proposals import Proposals
from gpumotif.discovery.joint.rounds import JointSearch
from gpumotif.discovery.joint.shares import shares_of
from gpumotif.discovery.significance import is_significant
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.threads import each, together
from gpumotif.run.runner import Runner

# It gets the motifs so far, and a function that describes them, which takes time.
Watcher = Callable[[Sequence[JointMotif], Callable[[], list[FoundMotif]]], None]


class JointDiscovery(Generic[Data]):
    def __init__(
        self,
        runner: Runner,
        family: Family[Data],
        dataset: MaskedDataset,
        labelled: LabelledSequences,
        options: DiscoveryOptions,
    ) -> None:
        self._runner = runner
        self._family = family
        self._dataset = dataset
        self._labelled = labelled
        self._options = options
        self._proposals = Proposals(family, dataset, labelled)
        # The first proposal is mostly Python, and the search begins in kernels, so the two overlap well.
        self._adjusted, _ = together(
            lambda: JointSearch(runner, labelled, family.box_widths, is_adjusted=True),
            lambda: next(iter(self._proposals), None),
        )
        self._unadjusted: JointSearch | None = None

    def run(self, watch: Watcher) -> list[FoundMotif]:
        search = self._adjusted
        # A peptide's composition is largely its motif's, so a fit that was adjusted for it would find little.
        is_nucleic = self._dataset.sequences.alphabet.is_nucleic
        if is_nucleic:
            self._search(search, effort.MOST_ROUNDS, watch)
        if not is_nucleic or (self._labelled.has_control and not search.listed):
            widths = self._family.box_widths
            search = self._unadjusted = JointSearch(
                self._runner, self._labelled, widths, is_adjusted=False
            )
            self._search(search, 1 if is_nucleic else effort.MOST_ROUNDS, watch)
        search.tune()
        return self._described(self._filled(search), len(search.listed))

    def _search(self, search: JointSearch, rounds: int, watch: Watcher) -> None:
        proposals = iter(self._proposals)
        for _ in range(rounds):
            proposal = next(proposals, None)
            columns = range(len(self._labelled.contrasts))
            for_each = [replace(proposal.motif, contrast=it) for it in columns] if proposal else []
            has_grown = search.extend(for_each)
            if motifs := [it.motif for it in search.listed]:
                watch(motifs, partial(self._described, motifs, len(motifs)))
            if not has_grown or len(motifs) >= self._options.most:
                return

    def _filled(self, search: JointSearch) -> list[JointMotif]:
        """Make up the number that was asked for, by preference with what all the sequences share."""
        fewest = self._options.fewest
        if len(search.listed) >= fewest:
            return [it.motif for it in search.listed]
        runners_up = [it.motif for it in search.runners_up]
        # Against a control, the first motif is the best guess at any difference.
        preferred = runners_up[:1] if self._labelled.has_control and not search.listed else []
        last_resort: list[JointMotif] = []
        for motif, found in self._proposals:
            is_clear = is_significant(found.neg_log2_e_value)
            is_needed_first = not search.listed and not preferred
            if (is_clear or is_needed_first) and not found.goes_last:
                preferred += search.adopted([motif])
            else:
                last_resort += search.adopted([motif])
            if len(motifs := search.filled_with(preferred)) >= fewest:
                return motifs
        return search.filled_with([*preferred, *runners_up, *last_resort])[:fewest]

    @cached_property
    def _data(self) -> Data:
        return self._family.model_background(self._dataset)

    def _described(self, motifs: list[JointMotif], sure: int) -> list[FoundMotif]:
        """Give the motifs their E-values, shares and sites, after the competition among just these.

        The first `sure` are the list proper, and the rest only fill it up.
        """
        labelled = self._labelled
        backend = self._runner.backend
        models = self._against_background(motifs)
        bits = self._neg_log2_e_values(motifs, sure, models)
        pooled = Mixture(backend, labelled.reported, labelled.strands).expect_beside(motifs, sure)
        whole = Mixture(backend, self._dataset.reported, labelled.strands).expect_beside(
            motifs, sure
        )
        found = each(
            lambda it: self._found(*it), list(zip(models, bits, pooled, whole, strict=True))
        )
        return reported([it for it in found if it], self._options)

    def _found(
        self, model: MotifModel, bits: float, pooled: Expectation, whole: Expectation
    ) -> FoundMotif | None:
        """The motif was seen in the `pooled` pieces, and in the input's `whole` sequences. It needs a site there."""
        contrast = self._labelled.contrasts[pooled.motif.contrast]
        shares = shares_of(pooled, self._labelled.reported, contrast, is_significant(bits))
        sites = whole.sites(shares.least_log_odds)
        if not len(sites.reverse):
            return None
        repeat = self._family.repeat_around(MotifFit(model, self._data), sites)
        bits = min(bits, shares.neg_log2_p)
        background = self._data.background
        return FoundMotif(
            model,
            sites,
            background,
            bits,
            shares,
            repeat.label,
            repeat.goes_last,
            frequencies=pooled.motif.frequencies,
        )

    def _against_background(self, motifs: Sequence[JointMotif]) -> list[MotifModel]:
        """Fit each motif's occupancy and position in the input by EM, with its boxes fixed. That gives its B."""
        anchors = self._data.anchors
        models = [self._seed(motif, anchor) for motif in motifs for anchor in range(anchors)]
        for _ in range(effort.FIXED_BOX_STEPS):
            stepped = self._family.refined(self._data, models, 1)
            models = [
                replace(new, boxes=old.boxes, gaps=old.gaps, em_state=None)
                for old, new in zip(models, stepped, strict=True)
            ]
        by_motif = (models[first : first + anchors] for first in range(0, len(models), anchors))
        return [max(own, key=lambda it: round(it.log_bayes_factor, 6)) for own in by_motif]

    def _seed(self, motif: JointMotif, anchor: int) -> MotifModel:
        if proposal := motif.proposal:
            return MotifModel(
                motif.boxes,
                proposal.gaps,
                proposal.sites,
                is_zoops=proposal.is_zoops,
                anchor=anchor,
            )
        sites = 2**motif.log2_rate * self._labelled.strands * self._data.letter_count
        return MotifModel(motif.boxes, sites=sites, anchor=anchor)

    def _neg_log2_e_values(
        self, motifs: Sequence[JointMotif], sure: int, models: Sequence[MotifModel]
    ) -> list[float]:
        """Equation 27. Composition is ruled out by the null, or else by the background."""
        if self._unadjusted is None:
            return self._adjusted.neg_log2_e_values(motifs, sure)
        by_null = self._adjusted.neg_log2_e_values(self._adjusted.adopted(motifs), sure)
        by_length = self._unadjusted.neg_log2_e_values(motifs, sure)
        by_background = [self._family.neg_log2_e_value(MotifFit(it, self._data)) for it in models]
        # In bits, the lesser E-value is the greater number.
        return list(map(max, by_null, map(min, by_length, by_background)))
