"""Whole steps of EM for a batch of models: the E-step of `mixture`, and then the M-step.

The M-step (docs/model.md, equations 13 and 14) and the bound on the log Bayes factor (equation 15)
need the same integrals over the priors, so one pass computes both.

The E-step reads only rounded scores, so EM soon reaches a fixed point. A model whose scores the M-step
left as they were has settled: it keeps its sums, and needs no further pass over the letters.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Division, Operation, shuffled_numbers
from gpumotif.compute.mixture import PackedModels, PaddedSequences
from gpumotif.compute.refinement.columns import ColumnPrior
from gpumotif.model.parameters import MAX_WIDTH, MIN_WIDTH

_LETTERS_LIKE_AN_M_STEP = 20_000  # in the time of an E-step on the CPU, roughly


class Priors(NamedTuple):
    columns: ColumnPrior
    # [anchor, span, offset] the fraction of evenly spread sites of that span that start before it
    chance_offsets: np.ndarray
    narrowest: int = MIN_WIDTH  # of a motif with one box
    widest: int = MAX_WIDTH  # of any box
    both_strands: bool = False  # then how the sites divide between them is fitted


@Operation
def refine(
    padded: PaddedSequences, models: PackedModels, priors: Priors, steps: int, may_resize: bool, /
) -> PackedModels:
    """New models, after so many steps, one at least. The last step keeps the widths whose bound it gives."""


@refine.dividing
def _by_models(
    padded: PaddedSequences, models: PackedModels, priors: Priors, steps: int, may_resize: bool
) -> Division:
    """In a shuffled order, since neighbours are of one kind, and some kinds take longer."""
    order = shuffled_numbers(models.size)
    return Division(
        units=models.size,
        work=int(models.boxes.sum()) * steps * (len(padded.codes) + _LETTERS_LIKE_AN_M_STEP),
        part=lambda some: (padded, models.take(order[some]), priors, steps, may_resize),
        join=lambda parts: PackedModels.joined(parts).take(np.argsort(order)),
    )
