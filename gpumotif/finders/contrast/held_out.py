"""A motif's significance, on sequences that its matrix was not fitted to (docs/model.md, equation 24)."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.contrast import Texts
from gpumotif.finders.contrast.effort import FITTED_LETTERS, FOLD_EVALUATIONS
from gpumotif.finders.contrast.fit import ContrastFit, fitted
from gpumotif.finders.contrast.labels import top_groups
from gpumotif.finders.contrast.pool import Pool
from gpumotif.finders.contrast.words import Word
from gpumotif.model import parameters
from gpumotif.stats.logistic import Covariates, neg_log2_p_of_predictor


class HeldOutTest(NamedTuple):
    """-log2 of the E-value, with the labels adjusted for these."""

    given_composition: float
    given_length: float


def held_out_test(backend: Backend, pool: Pool, word: Word) -> HeldOutTest:
    predictions = _cross_fitted_predictions(backend, pool, word)
    groups = top_groups(pool.labels)

    def neg_log2_e_value(covariates: Covariates) -> float:
        best = max(neg_log2_p_of_predictor(predictions, covariates, 1.0 * it) for it in groups)
        return round(best - word.price - math.log2(len(groups)), 6)

    return HeldOutTest(neg_log2_e_value(pool.by_composition), neg_log2_e_value(pool.by_length))


def _cross_fitted_predictions(backend: Backend, pool: Pool, word: Word) -> np.ndarray:
    """Each fold is predicted by a PWM that has grown from the word on the earlier folds alone.

    Were it fitted to the later folds too, each pair of folds would count its chance likeness twice.
    """
    sequences = pool.dataset.fitted
    fit = ContrastFit.of_seed(word.box, pool.frequencies).widened(parameters.CONTRAST_FLANK)
    bounds = sorted({round(it * len(sequences)) for it in parameters.FOLD_BOUNDS})
    folds = []
    for first, stop in itertools.pairwise(bounds):
        if first:
            fit = fitted(backend, pool.sample(FITTED_LETTERS, first), fit, FOLD_EVALUATIONS)
        texts = Texts(
            sequences.codes, sequences.starts[first : stop + 1], 1 + pool.dataset.both_strands
        )
        folds.append(fit.predictions(backend, texts))
    return np.concatenate([it - it.mean() for it in folds])
