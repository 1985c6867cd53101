"""The discriminative objective and its gradient (docs/model.md, equations 19 to 21), for any alphabet.

A PWM here is [column, letter] scores in `UNITS`, with one more letter for the unknown ones. A start is
any place that puts the PWM's middle column on the sequence; what hangs over an end is unknown.

Every sum is of integers, so that backends agree to the bit.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Division, Operation, summed
from gpumotif.model.sequences import Sequences

UNIT_SHIFT = 10
UNITS = 1 << UNIT_SHIFT  # in a bit
TOP_SHIFT = 30  # the likelihood of a sequence's best start is 2 to this power
SUM_SHIFT = 24  # and so is 1 in the sums
SUM_CUT = 16 * UNITS  # a start that is this far behind the best counts as 0
GRADIENT_CUT = 8 * UNITS  # or this far, in the gradient
MOST_COLUMNS = 64
# The entries of `Gradient.totals`: the log-likelihood, and its derivative by each field of `Link`.
LOG_LIKELIHOOD, BY_INTERCEPT, BY_NULL_WEIGHT, BY_INPUT_ODDS, BY_CONTROL_ODDS = range(5)
TOTALS = 5

# [the part of a bit by which a start is behind the best] its likelihood
POWERS = np.rint(2.0 ** (TOP_SHIFT - np.arange(UNITS) / UNITS)).astype(np.int64)


class Texts(NamedTuple):
    codes: np.ndarray
    starts: np.ndarray  # as in `Sequences`; none is empty
    strands: int

    @classmethod
    def of(cls, sequences: Sequences, both_strands: bool) -> "Texts":
        return cls(sequences.codes, sequences.starts, 1 + both_strands)


class Labelled(NamedTuple):
    texts: Texts
    labels: np.ndarray  # [sequence] y, from 0 to 1
    null_logits: np.ndarray  # [sequence] o, the log-odds of its label without the motif


class Link(NamedTuple):
    """From a sequence's log occupancy to the log-odds of its label (equation 20), in nats."""

    intercept: float
    null_weight: float
    input_odds: float  # ln u
    control_odds: float  # ln v


class Gradient(NamedTuple):
    """In units of 2**-SUM_SHIFT."""

    totals: np.ndarray
    by_score: np.ndarray  # [column, letter], for a score in nats


@Operation
def log_occupancies(texts: Texts, pwm: np.ndarray, /) -> np.ndarray:
    """[sequence] ln of the mean likelihood ratio of its starts (equation 19)."""


@Operation
def contrast_gradient(labelled: Labelled, pwm: np.ndarray, link: Link, /) -> Gradient:
    """The log-likelihood of the labels (equation 21), and its derivatives."""


@contrast_gradient.dividing
def _by_sequences(labelled: Labelled, pwm: np.ndarray, link: Link) -> Division:
    texts, labels, null_logits = labelled

    def part(some: range) -> tuple[Labelled, np.ndarray, Link]:
        own = slice(some.start, some.stop)
        own_texts = texts._replace(starts=texts.starts[some.start : some.stop + 1])
        return Labelled(own_texts, labels[own], null_logits[own]), pwm, link

    return Division(len(labels), len(texts.codes) * len(pwm), part, summed)
