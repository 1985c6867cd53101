"""From seeds to the one best model: rounds of EM, each with fewer and better models."""

import functools
from collections.abc import Sequence

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.cpu.maximize import maximize
from gpumotif.compute.mixture import MATRIX_UNITS, MAX_BOXES, MAX_WIDTH, Models
from gpumotif.finders.discover.field import Field
from gpumotif.finders.discover.seeds import Seed, as_models, enriched_seeds, exact_seeds
from gpumotif.finders.discover.variations import variations
from gpumotif.run.runner import Runner

_EFFORT = 3_000_000  # seeds times letters
_FEWEST_SEEDS, _MOST_SEEDS = 16, 120
_FEWEST_SITES = 1.5
_LOST = 0.5
_VAGUENESS = 3.0  # bits by which a motif may fall short of what it takes to place a site
_SAME = 0.05  # bits between models that have surely converged on one motif


def best_model(field: Field, runner: Runner, extra_seeds: Sequence[Seed] = ()) -> Models | None:
    count = min(max(_EFFORT // max(field.letters, 1), _FEWEST_SEEDS), _MOST_SEEDS)
    seeds = [
        *extra_seeds,
        *enriched_seeds(field, count),
        *exact_seeds(field, runner.backend, count // 12),
    ]
    if not seeds:
        return None
    models = refined(field, runner, as_models(seeds, field), steps=4)
    models = refined(field, runner, _best(field, models, models.size // 4), steps=8)
    finalists = _best(
        field,
        refined(field, runner, _best(field, models, models.size // 4), steps=12),
        max(2, count // 30),
    )
    for _ in range(MAX_BOXES):
        shapes = [
            seed
            for index in range(finalists.size)
            for seed in variations(field, finalists.take([index]))
        ]
        varied = refined(
            field,
            runner,
            _best(
                field,
                refined(field, runner, as_models(shapes, field), steps=6),
                2 + 2 * finalists.size,
            ),
            steps=14,
        )
        boxes_before = finalists.boxes[:1].sum()
        finalists = _best(field, Models.joined([finalists, varied]), 1)
        if not (finalists.boxes > boxes_before).any():
            break
    return finalists if (finalists.sites >= _FEWEST_SITES).any() else None


def refined(
    field: Field, runner: Runner, models: Models, steps: int, may_resize: bool = True
) -> Models:
    """Each model goes its own way, so the result does not depend on how they are shared out."""
    shares = [
        models.take(share)
        for share in np.array_split(np.arange(models.size), runner.lanes)
        if len(share)
    ]
    return Models.joined(runner.map(functools.partial(_iterate, field, steps, may_resize), shares))


def _iterate(
    field: Field, steps: int, may_resize: bool, backend: Backend, models: Models
) -> Models:
    """Models that have lost their sites never find them again, and are dropped along the way."""
    for step in range(steps):
        maximize(
            models,
            backend.expect(field.track, models),
            field.prior,
            may_resize and step + 1 < steps,
        )
        if may_resize and (is_lost := models.sites < _LOST).any():
            models = models.take(~is_lost)
    return models


def _best(field: Field, models: Models, count: int) -> Models:
    """A model without sites, or too vague to place them, costs almost nothing but is no motif: it comes last."""
    boxes, columns = np.ogrid[:MAX_BOXES, :MAX_WIDTH]
    in_use = (boxes < models.boxes[:, None, None]) & (columns < models.widths[..., None])
    information = ((models.matrices * models.scores).sum(axis=3) * in_use).sum(
        axis=(1, 2)
    ) / MATRIX_UNITS
    needed = (
        np.log2(max(field.letters, 1) * field.track.strands / models.sites.clip(1)) - _VAGUENESS
    )
    merit = models.evidence - 1000 * ((models.sites < _FEWEST_SITES) | (information < needed))
    order = np.argsort(-merit, kind="stable")
    return models.take(order[np.diff(merit[order], prepend=np.inf) < -_SAME][: max(count, 1)])
