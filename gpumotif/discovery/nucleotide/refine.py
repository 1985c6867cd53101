"""From seeds to the one best model: rounds of EM, each with fewer and better models."""

import math
from collections.abc import Sequence

from gpumotif.compute.nucleotide_em import Sample
from gpumotif.discovery import effort
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.discovery.nucleotide.variations import variations
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import MAX_BOXES, MIN_SITES, MIN_TOP_PROBABILITY


def best_models(data: NucleotideData, seeds: Sequence[MotifModel]) -> list[MotifModel]:
    """The winner, and then, best first, the others that converged. They may be other motifs."""
    models = list(seeds)
    if data.letter_count > effort.LETTERS_FOR_ANR * len(data.sequences):
        models += [seed.as_seed(is_zoops=False) for seed in seeds if not seed.gaps]
    all_steps = effort.steps_for(data.letter_count)
    for steps in all_steps.thinning:
        survivors = max(len(models) // effort.THINNING, 2)
        models = best_distinct(data, data.refined(models, steps), survivors)
    models = best_distinct(data, data.refined(models, all_steps.final), len(models))
    finalists = models[: max(data.seed_count // effort.SEEDS_PER_FINALIST, 1)]
    return [*best_shape(data, finalists), *models]


def best_shape(data: NucleotideData, finalists: list[MotifModel]) -> list[MotifModel]:
    """At most one: the best of them, of their variations, and of the winner's variations in turn."""
    for _ in range(MAX_BOXES if finalists else 0):
        before = data.corrected_bound(finalists[0])
        finalists = best_distinct(data, [*finalists, *_best_variations(data, finalists)], 1)
        worthwhile = effort.WORTHWHILE_BITS + effort.WORTHWHILE_FRACTION * abs(before)
        if not finalists or data.corrected_bound(finalists[0]) <= before + worthwhile:
            break
    return finalists


def _best_variations(data: NucleotideData, models: list[MotifModel]) -> list[MotifModel]:
    seeds = [seed for model in models for seed in variations(data, model)]
    if data.letter_count > effort.LARGE_INPUT:
        return _winner_on_a_sample(data, seeds, _sampling_stride(data, models[0]))
    first_steps, later_steps = effort.STEPS.variations
    varied = best_distinct(data, data.refined(seeds, first_steps), 2 * len(models))
    return data.refined(varied, later_steps)


def _winner_on_a_sample(
    data: NucleotideData, seeds: list[MotifModel], stride: int
) -> list[MotifModel]:
    """At most one goes on to all the letters: the best of those that beat the first seed, which is not varied."""
    first_steps, later_steps = effort.LARGE_INPUT_STEPS.variations
    sample = data.em.sample(stride)
    unvaried, *others = data.refined(seeds, first_steps, sample=sample)
    to_beat = data.corrected_bound(unvaried, sample) + effort.WORTHWHILE_BITS
    leaders = best_distinct(data, others, 2, sample)
    winners = [it for it in leaders if data.corrected_bound(it, sample) > to_beat]
    best = best_distinct(data, data.refined(winners, later_steps, sample=sample), 1, sample)
    return data.refined(best, effort.STEPS_AFTER_A_SAMPLE)


def _sampling_stride(data: NucleotideData, model: MotifModel) -> int:
    """A sample of one sequence in so many still has enough of the motif to show its shape.

    It is even. One that favoured the model's sites would hide those that a variation adds.
    """
    by_sites = model.sites / effort.SAMPLED_SITES
    by_bound = model.log_bayes_factor / effort.SAMPLED_BITS
    by_letters = data.letter_count / effort.SAMPLED_LETTERS
    return max(int(min(max(by_sites, by_bound), by_letters)), 1)


def best_distinct(
    data: NucleotideData, models: Sequence[MotifModel], count: int, sample: Sample | None = None
) -> list[MotifModel]:
    """Of those that count as motifs, each motif once. Name the `sample` if they were fitted to one."""
    motifs = [model for model in models if _is_motif(model) and data.em.widths.admit(model)]
    bounds = [data.corrected_bound(model, sample) for model in motifs]
    kept: list[MotifModel] = []
    previous = math.inf
    for bound, model in sorted(zip(bounds, motifs, strict=True), key=lambda pair: -pair[0]):
        if previous - bound > effort.SAME_MOTIF_BITS:
            kept.append(model)
        if len(kept) == count:
            break
        previous = bound
    return kept


def _is_motif(model: MotifModel) -> bool:
    return model.sites >= MIN_SITES and all(box.max() > MIN_TOP_PROBABILITY for box in model.boxes)
