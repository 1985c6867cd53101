"""Threads share out the models, unless the input is so large that each E-step can use them all."""

import numpy as np

from gpumotif.compute.mixture import PackedModels, PaddedSequences
from gpumotif.compute.mixture.cpu import expect
from gpumotif.compute.native import threads
from gpumotif.compute.refinement import Priors
from gpumotif.compute.refinement.steps import alternate


def refine(
    padded: PaddedSequences, models: PackedModels, priors: Priors, steps: int, may_resize: bool
) -> PackedModels:
    def refine_some(some: PackedModels) -> PackedModels:
        return alternate(expect, padded, some, priors, steps, may_resize)

    ways = min(threads.allowed(), models.size)
    if ways == 1 or len(padded.codes) >= threads.allowed() * threads.LETTERS_PER_THREAD:
        return refine_some(models)
    portions = [np.arange(first, models.size, ways) for first in range(ways)]
    done = threads.each(refine_some, [models.take(portion) for portion in portions])
    return PackedModels.joined(done).take(np.argsort(np.concatenate(portions)))
