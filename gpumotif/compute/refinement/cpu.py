"""Threads share out the models, unless the input is so large that each E-step can use them all."""

import numpy as np

from gpumotif.compute.mixture import E_STEP_FIELDS, PackedModels, PaddedSequences
from gpumotif.compute.mixture.cpu import expect
from gpumotif.compute.refinement import Priors
from gpumotif.compute.refinement.maximize import Scratch, maximize
from gpumotif.model import threads


def refine(
    padded: PaddedSequences, models: PackedModels, priors: Priors, steps: int, may_resize: bool
) -> PackedModels:
    def refine_some(some: PackedModels) -> PackedModels:
        return _alternate(padded, some, priors, steps, may_resize)

    ways = min(threads.allowed(), models.size)
    if ways == 1 or len(padded.codes) >= threads.allowed() * threads.LETTERS_PER_THREAD:
        return refine_some(models)
    portions = [np.arange(first, models.size, ways) for first in range(ways)]
    done = threads.each(refine_some, [models.take(portion) for portion in portions])
    return PackedModels.joined(done).take(np.argsort(np.concatenate(portions)))


def _alternate(
    padded: PaddedSequences,
    models: PackedModels,
    priors: Priors,
    steps: int,
    may_resize: bool,
) -> PackedModels:
    statistics = expect(padded, models)
    models = models.take(slice(None))  # a copy, which the M-step changes in place
    scratch = Scratch.of(padded.offsets)
    inputs = _e_step_inputs(models)
    for _ in range(steps - 1):
        maximize(models, statistics, *priors, may_resize, scratch)
        before = inputs
        inputs = _e_step_inputs(models)
        moved = np.flatnonzero((inputs != before).any(axis=1))
        if not len(moved):
            break
        for sums, fresh in zip(statistics, expect(padded, models.take(moved)), strict=True):
            sums[moved] = fresh
    maximize(models, statistics, *priors, False, scratch)
    return models


def _e_step_inputs(models: PackedModels) -> np.ndarray:
    """[model, number]"""
    return np.hstack([it.reshape(models.size, -1) for it in models[:E_STEP_FIELDS]])
