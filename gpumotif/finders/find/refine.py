"""From seeds to the one best model: rounds of EM, each with fewer and better models."""

from collections.abc import Sequence

import numpy as np

from gpumotif.compute.mixture import MAX_BOXES, MAX_WIDTH, Models
from gpumotif.compute.refinement import refine
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.seeds import Seed, as_models
from gpumotif.finders.find.variations import variations
from gpumotif.run.runner import Runner

_EFFORT = 4_000_000  # seeds times letters
_FEWEST_SEEDS, _MOST_SEEDS = 14, 120
_LONG = 250  # letters in a sequence that may well have several sites
_FEWEST_SITES = 1.8
_TELLING = 0.45  # the share of a column's favourite letter
_SAME = 0.05  # bits between models that have surely converged on one motif


def seeds_wanted(modelled: ModelledSequences) -> int:
    return min(max(_EFFORT // max(modelled.letters, 1), _FEWEST_SEEDS), _MOST_SEEDS)


def best_models(modelled: ModelledSequences, runner: Runner, seeds: Sequence[Seed]) -> Models:
    """Best first: the winner, and then rivals that may be other motifs."""
    if modelled.letters > _LONG * len(modelled.sequences):
        seeds = [*seeds, *(seed._replace(per_sequence=False) for seed in seeds if not seed.gaps)]
    models = as_models(seeds, modelled)
    for steps in (3, 6):
        models = best_distinct(refined(modelled, runner, models, steps), max(models.size // 4, 2))
    rivals = best_distinct(refined(modelled, runner, models, steps=10), models.size)
    finalists = rivals.take(slice(max(seeds_wanted(modelled) // 30, 1)))
    return Models.joined([best_shape(modelled, runner, finalists), rivals])


def best_shape(modelled: ModelledSequences, runner: Runner, finalists: Models) -> Models:
    """The best of their variations, and of its variations in turn."""
    for _ in range(MAX_BOXES):
        each = (finalists.take([index]) for index in range(finalists.size))
        shapes = as_models(
            [seed for model in each for seed in variations(modelled, model)], modelled
        )
        varied = best_distinct(refined(modelled, runner, shapes, steps=5), 2 * finalists.size)
        varied = refined(modelled, runner, varied, steps=12)
        before, finalists = finalists, best_distinct(Models.joined([finalists, varied]), 1)
        if not (finalists.evidence > before.evidence[:1] + _gain_worth_a_round(before)).any():
            break
    return finalists


def _gain_worth_a_round(models: Models) -> np.ndarray:
    return 2 + 0.05 * np.abs(models.evidence[:1])


def refined(
    modelled: ModelledSequences, runner: Runner, models: Models, steps: int, may_resize: bool = True
) -> Models:
    """Each model goes its own way, so the result does not depend on how they are shared out."""
    if not models.size:
        return models
    inputs, portions = (modelled.priors, steps, may_resize), runner.portions(models.size)
    done = runner.map(
        lambda backend, own: refine(backend, modelled.padded, models.take(own), *inputs), portions
    )
    return Models.joined(done).take(np.argsort(np.concatenate(portions)))


def best_distinct(models: Models, count: int) -> Models:
    """Of those that have sites and no box that says nothing, each motif once."""
    in_use = np.arange(MAX_WIDTH) < models.widths[..., None]
    telling = (in_use[..., None] & (models.matrices > _TELLING)).any(axis=(2, 3)).sum(axis=1)
    models = models.take((models.sites >= _FEWEST_SITES) & (telling == models.boxes))
    order = np.argsort(-models.evidence, kind="stable")
    return models.take(order[np.diff(models.evidence[order], prepend=np.inf) < -_SAME][:count])
