"""The steps of discovery for protein (docs/model.md, section 10). A new way to make seeds goes into `best_fit`."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpumotif.backgrounds.protein import ProteinBackground, fit_protein_background
from gpumotif.compute.protein_em import ProteinEm
from gpumotif.discovery import effort
from gpumotif.discovery.family import DiscoveryOptions, MotifFit, Repeat
from gpumotif.discovery.protein.domains import domain_around
from gpumotif.discovery.protein.seeds import terminal_seeds, word_seeds
from gpumotif.discovery.significance import neg_log2_e_value
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model import parameters
from gpumotif.model.motif_model import (
    MotifModel,
    SiteCandidates,
    Widths,
    best_run,
    relative_entropies,
)
from gpumotif.model.pattern import favoured_residues
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.run.runner import Runner


@dataclass(frozen=True, eq=False)
class ProteinData:
    dataset: MaskedDataset
    background: ProteinBackground
    widths: Widths

    @functools.cached_property
    def em(self) -> ProteinEm:
        return self._em_of(self.dataset.fitted)

    @functools.cached_property
    def em_with_copies(self) -> ProteinEm:
        return self._em_of(self.dataset.reported)

    def _em_of(self, sequences: Sequences) -> ProteinEm:
        frequencies, _, log_probabilities = self.background
        return ProteinEm(
            sequences, self.dataset.weights, frequencies, log_probabilities, self.widths
        )

    @property
    def letter_count(self) -> int:
        return self.em.letter_count

    @property
    def anchors(self) -> int:
        return 1  # the C terminus


Fit = MotifFit[ProteinData]


class ProteinFamily:
    """A `Family`. Its motifs have one box."""

    later_operations: tuple[str, ...] = ()

    def __init__(self, runner: Runner, options: DiscoveryOptions) -> None:
        self._runner = runner
        self._given = options.background.frequencies if options.background else None
        self.box_widths = options.widths.within(
            parameters.PROTEIN_MIN_WIDTH, parameters.PROTEIN_MAX_WIDTH
        )

    def model_background(self, dataset: MaskedDataset) -> ProteinData:
        """Of the homologues too, since their sites are called."""
        return ProteinData(
            dataset, fit_protein_background(dataset.reported, self._given), self.box_widths
        )

    def refined(
        self, data: ProteinData, models: Sequence[MotifModel], steps: int
    ) -> list[MotifModel]:
        return data.em.refine(self._runner.backend, models, steps)

    def converged(self, data: ProteinData, seed: MotifModel) -> MotifModel | None:
        return self._best_model(data, [seed])

    def best_fit(
        self, data: ProteinData, seeds: Sequence[MotifModel], has_found_motif: bool
    ) -> tuple[Fit | None, list[MotifModel]]:
        best = self._best_model(data, [*seeds, *word_seeds(data.em), *terminal_seeds(data.em)])
        return MotifFit(best, data) if best else None, []

    def _best_model(self, data: ProteinData, models: list[MotifModel]) -> MotifModel | None:
        finalists = []
        for steps, thinning in effort.PROTEIN_ROUNDS:
            models = self.refined(data, models, steps)
            models = _best_distinct(data.em, models, len(models) // thinning + 1)
            finalists += models[:1]  # a weak motif can wear away in later steps
        return max(finalists, key=lambda model: model.log_bayes_factor, default=None)

    def neg_log2_e_value(self, fit: Fit) -> float:
        sequences = max(fit.data.em.sequences_with_room(fit.model.shortest_span), 1)
        length = fit.data.letter_count / sequences
        level = parameters.PROTEIN_CHANCE
        return neg_log2_e_value(fit.model.log_bayes_factor, sequences, length, level)

    def with_flanks(self, fit: Fit) -> Fit:
        """It gains none, and loses the ends that its pattern would show as X."""
        (box,) = fit.model.boxes
        is_shown = favoured_residues(box).sum(axis=1) > 0
        is_within = (is_shown.cumsum() > 0) & (is_shown[::-1].cumsum() > 0)[::-1]
        merits = np.where(is_within, 1, relative_entropies(box, fit.data.em.frequencies) / 100 - 1)
        kept = best_run(merits, *self.box_widths)
        scores = fit.model.position_scores
        if scores is not None:  # more residues now follow each site
            offsets = np.arange(scores.shape[1]) - (len(box) - kept.stop)
            scores = scores.take(offsets, axis=1, mode="clip")
        return fit.at_width(replace(fit.model, boxes=[box[kept]], position_scores=scores))

    def site_candidates(
        self, fit: Fit, in_copies: bool, min_score: float = np.inf
    ) -> SiteCandidates:
        em = fit.data.em_with_copies if in_copies else fit.data.em
        return em.site_candidates(fit.model)

    def repeat_around(self, fit: Fit, sites: Places) -> Repeat:
        """Low complexity was masked beforehand."""
        return domain_around(fit.data.dataset, sites, self.box_widths.widest)

    def erase(
        self, data: ProteinData, called: np.ndarray, erased: np.ndarray, is_repeat: bool
    ) -> ProteinData:
        """The background is fitted again, since the sites of short peptides take many residues with them."""
        return self.model_background(data.dataset.erasing(called, erased))


def _best_distinct(em: ProteinEm, models: list[MotifModel], count: int) -> list[MotifModel]:
    """Of those that count as motifs. Of those whose bounds round alike, the first stands for all."""
    by_bound = {round(it.log_bayes_factor, 1): it for it in models[::-1] if _is_motif(em, it)}
    return [by_bound[bound] for bound in sorted(by_bound, reverse=True)[:count]]


def _is_motif(em: ProteinEm, model: MotifModel) -> bool:
    """A model that says less than where in a sequence its site is fits every sequence by chance."""
    (box,) = model.boxes
    in_columns = relative_entropies(box, em.frequencies).sum()
    in_position = max(model.position_bits, 0) / max(model.sites, 1)
    to_place_a_site = math.log2(max(em.letter_count / len(em.sequences), 1))
    needed = to_place_a_site - parameters.PROTEIN_INFORMATION_SLACK_BITS
    has_sites = model.sites > parameters.PROTEIN_MIN_SITES and model.log_bayes_factor > -math.inf
    return has_sites and bool(favoured_residues(box).any() and in_columns + in_position > needed)
