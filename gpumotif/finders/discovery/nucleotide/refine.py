"""From seeds to the one best model: rounds of EM, each with fewer and better models."""

import math
from collections.abc import Sequence

from gpumotif.finders.discovery import effort
from gpumotif.finders.discovery.nucleotide.data import NucleotideData
from gpumotif.finders.discovery.nucleotide.seeds import seed_count
from gpumotif.finders.discovery.nucleotide.variations import variations
from gpumotif.finders.discovery.sites import plausible_sites
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import MAX_BOXES, MIN_SITES, MIN_TOP_PROBABILITY
from gpumotif.model.sites import Places


def best_models(data: NucleotideData, seeds: Sequence[MotifModel]) -> list[MotifModel]:
    """The winner, and then, best first, the others that converged. They may be other motifs."""
    models = list(seeds)
    if data.letter_count > effort.LETTERS_FOR_ANR * len(data.sequences):
        models += [seed.as_seed(is_zoops=False) for seed in seeds if not seed.gaps]
    is_large = data.letter_count > effort.LARGE_INPUT
    for steps in effort.LARGE_THINNING_STEPS if is_large else effort.THINNING_STEPS:
        survivors = max(len(models) // effort.THINNING, 2)
        models = best_distinct(data, data.refined(models, steps), survivors)
    models = best_distinct(data, data.refined(models, effort.FINAL_STEPS), len(models))
    finalists = models[: max(seed_count(data) // effort.SEEDS_PER_FINALIST, 1)]
    return [*best_shape(data, finalists), *models]


def best_shape(data: NucleotideData, finalists: list[MotifModel]) -> list[MotifModel]:
    """At most one: the best of them, of their variations, and of the winner's variations in turn."""
    for _ in range(MAX_BOXES if finalists else 0):
        before = finalists[0].log_bayes_factor
        finalists = best_distinct(data, [*finalists, *_best_variations(data, finalists)], 1)
        worthwhile = effort.WORTHWHILE_BITS + effort.WORTHWHILE_FRACTION * abs(before)
        if not finalists or finalists[0].log_bayes_factor <= before + worthwhile:
            break
    return finalists


def _best_variations(data: NucleotideData, models: list[MotifModel]) -> list[MotifModel]:
    sites = [plausible_sites(data.site_candidates(model)) for model in models]
    if data.letter_count > effort.LARGE_INPUT and len(sites[0].reverse):
        return _best_variations_by_sample(data, models[0], sites[0])
    first_steps, later_steps = effort.VARIATION_STEPS
    seeds = [seed for pair in zip(models, sites, strict=True) for seed in variations(data, *pair)]
    varied = best_distinct(data, data.refined(seeds, first_steps), 2 * len(models))
    return data.refined(varied, later_steps)


def _best_variations_by_sample(
    data: NucleotideData, model: MotifModel, sites: Places
) -> list[MotifModel]:
    """Most steps are taken on some sequences that have a site. The last ones, and so the bounds, are on all.

    Such a sample flatters a longer motif, so one that loses to the model even there is dropped.
    """
    first_steps, later_steps = effort.VARIATION_STEPS
    sample = data.em.sample_around(model, sites, effort.SAMPLED_LETTERS)
    same, *others = data.refined_on(sample, variations(data, model, sites), first_steps - 1)
    hopeful = [it for it in others if _is_better(it, same) or it.longest_span <= same.longest_span]
    same, *others = data.refined([same, *hopeful], 1)
    better = best_distinct(data, [it for it in others if _is_better(it, same)], 2)
    on_sample = data.refined_on(sample, better, later_steps - effort.STEPS_AFTER_A_SAMPLE)
    return data.refined(on_sample, effort.STEPS_AFTER_A_SAMPLE)


def _is_better(model: MotifModel, other: MotifModel) -> bool:
    return model.log_bayes_factor > other.log_bayes_factor + effort.WORTHWHILE_BITS


def best_distinct(
    data: NucleotideData, models: Sequence[MotifModel], count: int
) -> list[MotifModel]:
    """Of those that count as motifs, each motif once."""
    kept: list[MotifModel] = []
    previous = math.inf
    motifs = (model for model in models if _is_motif(model) and data.em.widths.admit(model))
    for model in sorted(motifs, key=lambda it: -it.log_bayes_factor):
        if previous - model.log_bayes_factor > effort.SAME_MOTIF_BITS:
            kept.append(model)
        if len(kept) == count:
            break
        previous = model.log_bayes_factor
    return kept


def _is_motif(model: MotifModel) -> bool:
    return model.sites >= MIN_SITES and all(box.max() > MIN_TOP_PROBABILITY for box in model.boxes)
