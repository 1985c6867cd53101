"""Whole steps of EM for a batch of models: the E-step of `mixture`, and then the M-step.

The M-step (docs/model.md, equations 13 and 14) and the bound on the log Bayes factor (equation 15)
need the same integrals over the priors, so one pass computes both.

The E-step reads only rounded scores, so EM soon reaches a fixed point. A model whose scores the M-step
left as they were has settled: it keeps its sums, and needs no further pass over the letters.
"""

from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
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


@refine.measuring
def _work_of_refine(
    padded: PaddedSequences, models: PackedModels, _priors: Priors, steps: int, *_: Any
) -> int:
    return int(models.boxes.sum()) * steps * (len(padded.codes) + _LETTERS_LIKE_AN_M_STEP)
