"""Whole rounds of EM for a batch of models: the E-step of `mixture`, and then the M-step.

The M-step also gives the one score that every model is judged by. That evidence is a lower bound on
the log of the model's Bayes factor against the background: the E-step's likelihood, with each
parameter that it used swapped for its integral over the prior. A column pays for its letters, so
the same number chooses widths, symmetry, boxes and position.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.mixture import Models, PaddedSequences
from gpumotif.compute.refinement.columns import ColumnPrior


class Priors(NamedTuple):
    columns: ColumnPrior
    # [anchor, span, offset] the share of evenly spread sites of that span that start before it
    chance_offsets: np.ndarray


@Operation
def refine(
    padded: PaddedSequences, models: Models, priors: Priors, steps: int, may_resize: bool, /
) -> Models:
    """New models, after so many steps. The last step leaves the shape that it judged."""
