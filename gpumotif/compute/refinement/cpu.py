"""The two steps in turn."""

from gpumotif.compute.mixture import Models, PaddedSequences
from gpumotif.compute.mixture.cpu import expect
from gpumotif.compute.refinement import Priors
from gpumotif.compute.refinement.maximize import Scratch, maximize


def refine(
    padded: PaddedSequences, models: Models, priors: Priors, steps: int, may_resize: bool
) -> Models:
    models, scratch = models.take(slice(None)), Scratch.of(padded.offsets)
    for step in range(steps):
        maximize(models, expect(padded, models), *priors, may_resize and step + 1 < steps, scratch)
    return models
