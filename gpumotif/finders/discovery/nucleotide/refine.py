"""From seeds to the one best model: rounds of EM, each with fewer and better models."""

import math
from collections.abc import Sequence

from gpumotif.finders.discovery import effort
from gpumotif.finders.discovery.nucleotide.data import NucleotideData
from gpumotif.finders.discovery.nucleotide.seeds import seed_count
from gpumotif.finders.discovery.nucleotide.variations import variations
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import MAX_BOXES, MIN_SITES, MIN_TOP_PROBABILITY


def best_models(data: NucleotideData, seeds: Sequence[MotifModel]) -> list[MotifModel]:
    """The winner, and then, best first, the others that converged. They may be other motifs."""
    models = list(seeds)
    if data.letter_count > effort.LETTERS_FOR_ANR * len(data.sequences):
        models += [seed.as_seed(is_zoops=False) for seed in seeds if not seed.gaps]
    for steps in effort.THINNING_STEPS:
        survivors = max(len(models) // effort.THINNING, 2)
        models = best_distinct(data, data.refined(models, steps), survivors)
    models = best_distinct(data, data.refined(models, effort.FINAL_STEPS), len(models))
    finalists = models[: max(seed_count(data) // effort.SEEDS_PER_FINALIST, 1)]
    return [*best_shape(data, finalists), *models]


def best_shape(data: NucleotideData, finalists: list[MotifModel]) -> list[MotifModel]:
    """At most one: the best of them, of their variations, and of the winner's variations in turn."""
    first_steps, later_steps = effort.VARIATION_STEPS
    for _ in range(MAX_BOXES if finalists else 0):
        seeds = [seed for model in finalists for seed in variations(data, model)]
        varied = best_distinct(data, data.refined(seeds, first_steps), 2 * len(finalists))
        before = finalists[0].log_bayes_factor
        finalists = best_distinct(data, [*finalists, *data.refined(varied, later_steps)], 1)
        worthwhile = effort.WORTHWHILE_BITS + effort.WORTHWHILE_FRACTION * abs(before)
        if not finalists or finalists[0].log_bayes_factor <= before + worthwhile:
            break
    return finalists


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
