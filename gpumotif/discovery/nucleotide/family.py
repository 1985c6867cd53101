"""The steps of discovery for DNA and RNA. A new way to make seeds goes into `best_of_seeds`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpumotif.backgrounds.nucleotide import ChainChoices
from gpumotif.discovery import effort
from gpumotif.discovery.family import DiscoveryOptions, MotifFit, Repeat
from gpumotif.discovery.nucleotide.boxes import without_loose_boxes
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.discovery.nucleotide.exhaustive_seeds import exhaustive_seeds
from gpumotif.discovery.nucleotide.flanks import with_flanks
from gpumotif.discovery.nucleotide.refine import best_distinct, best_models, best_shape
from gpumotif.discovery.nucleotide.repeats import commonest_repeat, repeat_around
from gpumotif.discovery.nucleotide.word_seeds import WordSeeder
from gpumotif.discovery.significance import is_significant, neg_log2_e_value
from gpumotif.discovery.sites import plausible_sites
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model.motif_model import MotifModel, SiteCandidates
from gpumotif.model.parameters import (
    EVEN_ERROR_COLUMNS,
    GAPS,
    MAX_WIDTH,
    MIN_WIDTH,
    NUCLEOTIDE_CHANCE,
)
from gpumotif.model.sites import Places
from gpumotif.run.runner import Runner

Fit = MotifFit[NucleotideData]


class NucleotideFamily:
    """A `Family`."""

    later_operations: tuple[str, ...] = ("bitmap_search", "frequent_models", "model_supports")

    def __init__(self, runner: Runner, options: DiscoveryOptions) -> None:
        self._runner = runner
        self._options = options
        self._words = WordSeeder()
        self._has_tried_exhaustive_seeds = False
        self.box_widths = options.widths.within(MIN_WIDTH, MAX_WIDTH)

    def model_background(self, dataset: MaskedDataset) -> NucleotideData:
        options = self._options
        choices = ChainChoices(
            dataset.both_strands, options.background, options.order, options.control
        )
        return NucleotideData.of(
            self._runner, dataset, choices, options.widths, options.distant_reach
        )

    def refined(
        self, data: NucleotideData, models: Sequence[MotifModel], steps: int
    ) -> list[MotifModel]:
        return data.refined(models, steps)

    def converged(self, data: NucleotideData, seed: MotifModel) -> MotifModel | None:
        return next(iter(best_models(data, [seed])), None)

    def best_fit(
        self, data: NucleotideData, seeds: Sequence[MotifModel], has_found_motif: bool
    ) -> tuple[Fit | None, list[MotifModel]]:
        best, runners_up = self.best_of_seeds(data, seeds, has_found_motif)
        if best:
            best = without_loose_boxes(with_best_background(data, best, self.is_convincing(best)))
        return best, runners_up

    def best_of_seeds(
        self,
        data: NucleotideData,
        seeds: Sequence[MotifModel],
        has_found_motif: bool,
        rival: Fit | None = None,
    ) -> tuple[Fit | None, list[MotifModel]]:
        """Steps 1 to 4 of section 6. A convincing `rival` makes the exhaustive seeds needless."""
        models = best_models(data, [*seeds, *self._words.seeds(data)])
        fits = [MotifFit(model, data) for model in models[:1]]
        is_settled = any(self.is_convincing(fit) for fit in [*fits, rival] if fit)
        if not is_settled and not self._has_tried_exhaustive_seeds:
            # Words miss a motif whose sites share no word. This is slow, so it runs once.
            subtle = _fits_of_exhaustive_seeds(data, includes_slowest=not has_found_motif)
            # A marginal one is the best of far more tries than a marginal motif from words.
            is_marginal = any(is_significant(self.neg_log2_e_value(fit)) for fit in fits)
            fits += filter(self.is_convincing, subtle) if is_marginal else subtle
            self._has_tried_exhaustive_seeds = True
        best = max(fits, key=_corrected_bound, default=None)
        return best, [runner_up.as_seed() for runner_up in models[1:]]

    def is_convincing(self, fit: Fit) -> bool:
        return self.neg_log2_e_value(fit) > effort.CONVINCING_BITS

    def neg_log2_e_value(self, fit: Fit) -> float:
        model = fit.model
        is_distant = any(longest >= GAPS for _, longest in model.gaps)
        span = max(map(len, model.boxes)) if is_distant else model.shortest_span  # unmasked
        longest_runs = fit.data.em.letters.longest_runs
        sequences = max(int(np.count_nonzero(longest_runs >= span)), 1)
        length = max(fit.data.letter_count / len(longest_runs), span)
        return neg_log2_e_value(_corrected_bound(fit), sequences, length, NUCLEOTIDE_CHANCE)

    def with_flanks(self, fit: Fit) -> Fit:
        return fit.at_width(with_flanks(fit.data, fit.model))

    def site_candidates(
        self, fit: Fit, in_copies: bool, min_score: float = np.inf
    ) -> SiteCandidates:
        return fit.data.site_candidates(fit.model, in_copies, min_score)

    def repeat_around(self, fit: Fit, sites: Places) -> Repeat:
        return repeat_around(fit.data, sites)

    def erase(
        self, data: NucleotideData, called: np.ndarray, erased: np.ndarray, is_repeat: bool
    ) -> NucleotideData:
        # A repeat takes so many letters with it that their composition changes.
        return data.with_dataset(
            data.dataset.erasing(called, erased), erased if is_repeat else None
        )


def with_best_background(data: NucleotideData, best: Fit, is_convincing: bool) -> Fit:
    """Step 5 of section 6."""
    if not (_is_rare_in_a_large_input(best) and is_convincing):
        best = _with_background_blind_to_its_sites(best)
    return max([best, *_fit_of_commonest_repeat(data)], key=_corrected_bound)


def _corrected_bound(fit: Fit) -> float:
    return fit.data.corrected_bound(fit.model)


def _fits_of_exhaustive_seeds(data: NucleotideData, includes_slowest: bool) -> list[Fit]:
    """The best under the usual prior on columns, and the best under that of an (l, d) motif."""
    seeds = exhaustive_seeds(data, includes_slowest)
    even = data.with_column_prior(EVEN_ERROR_COLUMNS)
    with_even_errors = best_distinct(even, even.refined(seeds, effort.EVEN_ERROR_STEPS), 1)
    return [
        *(MotifFit(model, data) for model in best_models(data, seeds)[:1]),
        *(MotifFit(model, even) for model in with_even_errors),
    ]


def _is_rare_in_a_large_input(fit: Fit) -> bool:
    """The background has then learnt little of it, so a second one would raise its bound only a little."""
    letters = fit.data.letter_count
    return letters > max(effort.LARGE_INPUT, effort.LETTERS_PER_RARE_SITE * fit.model.sites)


def _with_background_blind_to_its_sites(fit: Fit) -> Fit:
    """A background that was fitted to all the letters has learnt some of the motif."""
    data = fit.data
    sites = plausible_sites(data.site_candidates(fit.model))
    blind = data.with_background_blind_to(sites.covering(len(data.sequences.codes)))
    models = blind.refined([fit.model.as_seed()], effort.steps_for(data.letter_count).refit)
    widths = [[len(box) for box in model.boxes] for model in (models[0], fit.model)]
    is_large = data.letter_count > effort.LARGE_INPUT  # where one motif hardly moves the background
    is_settled = is_large or (len(widths[0]) == 1 and widths[0] == widths[1])
    if blind.background.order != data.background.order or not is_settled:
        models = best_shape(blind, models)
    refits = [_judged_against(data, model, blind) for model in models]
    return max([fit, *refits], key=_corrected_bound)


def _fit_of_commonest_repeat(data: NucleotideData) -> list[Fit]:
    """At most one. The background learns a common repeat so well that no word of it becomes a seed."""
    if not (common := commonest_repeat(data)):
        return []
    seed, letters = common
    blind = data.with_background_blind_to(letters)
    models = blind.refined([seed, seed.as_seed(is_zoops=False)], effort.REPEAT_STEPS)
    return [_judged_against(data, model, blind) for model in best_distinct(blind, models, 1)]


def _judged_against(usual: NucleotideData, model: MotifModel, blind: NucleotideData) -> Fit:
    """The model was fitted under `blind`, but its rival with no motif has the better of the two backgrounds."""
    difference = min(blind.penalised_log_likelihood - usual.penalised_log_likelihood, 0)
    log_bayes_factor = model.log_bayes_factor + difference
    return MotifFit(replace(model, log_bayes_factor=log_bayes_factor), blind)
