"""The two steps in turn."""

import numpy as np

from gpumotif.compute.mixture import E_STEP_FIELDS, PackedModels, PaddedSequences
from gpumotif.compute.mixture.cpu import expect
from gpumotif.compute.refinement import Priors
from gpumotif.compute.refinement.maximize import Scratch, maximize


def refine(
    padded: PaddedSequences, models: PackedModels, priors: Priors, steps: int, may_resize: bool
) -> PackedModels:
    models = models.take(slice(None))  # a copy, which the M-step changes in place
    scratch = Scratch.of(padded.offsets)
    statistics = expect(padded, models)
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
