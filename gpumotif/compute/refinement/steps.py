"""The two steps of EM in turn, with the M-step on the host."""

import functools
from collections.abc import Callable

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.mixture import (
    E_STEP_FIELDS,
    PackedModels,
    PaddedSequences,
    SufficientStatistics,
    expect,
)
from gpumotif.compute.refinement import Priors, refine
from gpumotif.compute.refinement.maximize import Scratch, maximize

# From here on, an E-step of one model takes a core longer than it takes to hand a part to a GPU.
_LETTERS_WORTH_DIVIDING = 1_000_000


def refined(
    backend: Backend,
    padded: PaddedSequences,
    models: PackedModels,
    priors: Priors,
    steps: int,
    may_resize: bool,
) -> PackedModels:
    """As `refine`. A large input has too few models to share among devices, so they share each E-step."""
    if backend.devices > 1 and len(padded.codes) >= _LETTERS_WORTH_DIVIDING:
        e_step = functools.partial(expect, backend)
        return alternate(e_step, padded, models, priors, steps, may_resize)
    return refine(backend, padded, models, priors, steps, may_resize)


def alternate(
    e_step: Callable[[PaddedSequences, PackedModels], SufficientStatistics],
    padded: PaddedSequences,
    models: PackedModels,
    priors: Priors,
    steps: int,
    may_resize: bool,
) -> PackedModels:
    statistics = e_step(padded, models)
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
        for sums, fresh in zip(statistics, e_step(padded, models.take(moved)), strict=True):
            sums[moved] = fresh
    maximize(models, statistics, *priors, False, scratch)
    return models


def _e_step_inputs(models: PackedModels) -> np.ndarray:
    """[model, number]"""
    return np.hstack([it.reshape(models.size, -1) for it in models[:E_STEP_FIELDS]])
