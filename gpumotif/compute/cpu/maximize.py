"""The M-step, and the one score that every model is judged by. Runs on the host.

The evidence is a lower bound on the log of the model's Bayes factor against the background: the
likelihood with letter, gap and site probabilities all integrated out. A column pays for its
parameters, so the same number chooses widths, symmetry and the number of boxes.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import (
    GAPS,
    MARGIN,
    MATRIX_UNITS,
    MAX_WIDTH,
    ONE,
    UNITS,
    Expected,
    Models,
)
from gpumotif.compute.native import inline, kernel

MIN_WIDTH = 4
_BITS = 1 / math.log(2)
_BOX_COST = 4.0  # bits, for a box's width and place
_HOPED_FOR_SITES = 8.0  # a prior: sequences are put together because most should have a site
_GAP_COST = 8.0  # for the choice of a range of lengths
# No background is exact, and with enough sites its flaws would pay for empty boxes and columns.
_EXTRA_BOX_COST_PER_SITE = 0.1
_EDGE_COST, _EDGE_COST_PER_SITE = 0.3, 0.015
_LOWEST_SCORE = -12 * MATRIX_UNITS


class ColumnPrior(NamedTuple):
    """A column is background, or is drawn from one of some Dirichlet distributions."""

    frequencies: np.ndarray
    background_share: float
    alphas: np.ndarray  # [kind, letter]
    log_scales: np.ndarray  # [kind] its share, over its normalising constant

    @classmethod
    def around(cls, frequencies: np.ndarray) -> "ColumnPrior":
        shares = [0.45, 0.25, 0.05]  # conserved, variable, and faintly biased
        alphas = np.array([np.full(4, 0.2), 0.5 + 2 * frequencies, 30 * frequencies])
        scales = [
            math.log(share) + math.lgamma(alpha.sum()) - sum(map(math.lgamma, alpha))
            for share, alpha in zip(shares, alphas, strict=True)
        ]
        return cls(frequencies, 1 - sum(shares), alphas, np.array(scales))


def maximize(models: Models, expected: Expected, prior: ColumnPrior, may_resize: bool) -> None:
    """Set each model's evidence, and then its new parameters."""
    columns = MAX_WIDTH + 2 * MARGIN
    _maximize(
        models,
        expected,
        prior,
        may_resize,
        np.empty((columns, 4)),
        np.empty(columns),
        np.empty((2, 4)),
        np.empty(GAPS),
    )


@kernel
def _maximize(
    models: Models,
    expected: Expected,
    prior: ColumnPrior,
    may_resize: bool,
    means: np.ndarray,
    gains: np.ndarray,
    scratch: np.ndarray,
    lengths: np.ndarray,
) -> None:
    for model in range(len(models.boxes)):
        sites, groups = expected.totals[model, 0] / ONE, expected.totals[model, 1]
        empty = max(groups - sites, 0.0)
        # The E-step's likelihood, with each parameter it used swapped for its integral over the prior.
        evidence = expected.totals[model, 2] / ONE + sites * models.odds[model] / UNITS
        hoped = _HOPED_FOR_SITES * models.per_sequence[model]
        evidence += _BITS * (
            _log_gamma(sites + hoped + 1) + _log_gamma(empty + 1) - _log_gamma(groups + hoped + 2)
        )
        evidence += _BITS * math.log(hoped + 1)
        odds = (empty + 0.5) / (sites + hoped + 0.5)
        models.odds[model] = _rounded(_BITS * math.log(odds) * UNITS)
        evidence -= (models.boxes[model] - 1) * sites * _EXTRA_BOX_COST_PER_SITE
        grown_before = 0
        for box in range(models.boxes[model]):
            width, letters = models.widths[model, box], expected.letters[model, box]
            evidence += (
                _weigh_box(
                    letters,
                    models.scores[model, box, :width],
                    models.palindrome[model],
                    prior,
                    means,
                    gains,
                    scratch,
                )
                - _BOX_COST
            )
            # A box may not grow into its neighbour.
            room_left = (
                _usual_shortest(expected.gaps[model, box - 1]) - grown_before if box else MARGIN
            )
            room_right = (
                _usual_shortest(expected.gaps[model, box]) // 2
                if box + 1 < models.boxes[model]
                else MARGIN
            )
            first, stop = MARGIN, MARGIN + width
            if may_resize:
                for column in range(len(gains)):
                    gains[column] -= _EDGE_COST + sites * _EDGE_COST_PER_SITE * (gains[column] > 0)
                first, stop = _best_window(
                    gains,
                    MARGIN - min(room_left, MARGIN),
                    stop + min(room_right, MARGIN),
                    models.palindrome[model],
                )
            _set_box(models, model, box, means[first:stop], prior.frequencies)
            if box:
                evidence += _update_gap(
                    models,
                    model,
                    box - 1,
                    expected.gaps[model, box - 1],
                    first - MARGIN - grown_before,
                    lengths,
                )
            grown_before = stop - MARGIN - width
        models.sites[model], models.evidence[model] = sites, evidence


@inline
def _rounded(value: float) -> int:
    return int(np.floor(value + 0.5))


@inline
def _log_gamma(x: float) -> float:
    """Stirling's series, four steps further on."""
    z = x + 4
    return (
        (z - 0.5) * math.log(z)
        - z
        + 0.9189385332
        + (1 - 1 / (30 * z * z)) / (12 * z)
        - math.log(x * (x + 1) * (x + 2) * (x + 3))
    )


@inline
def _weigh_box(
    letters: np.ndarray,
    scores: np.ndarray,
    palindrome: int,
    prior: ColumnPrior,
    means: np.ndarray,
    gains: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """Fill in each column's mean and gain, margins included. Returns the box's part of the evidence."""
    columns, counts, evidence = len(scores) + 2 * MARGIN, scratch[0], 0.0
    for column in range(columns):
        for letter in range(4):
            counts[letter] = (
                letters[column, letter] + palindrome * letters[columns - 1 - column, 3 - letter]
            ) / ONE
        gains[column] = _weigh_column(counts, prior, means[column], scratch[1]) / (1 + palindrome)
        if MARGIN <= column < columns - MARGIN:
            evidence += gains[column]
            for letter in range(4):
                evidence -= (
                    letters[column, letter] * scores[column - MARGIN, letter] / (ONE * MATRIX_UNITS)
                )
    return evidence


@inline
def _weigh_column(
    counts: np.ndarray, prior: ColumnPrior, mean: np.ndarray, logs: np.ndarray
) -> float:
    """The log Bayes factor of some letter counts, in bits; and their posterior mean."""
    total = as_background = 0.0
    for letter in range(4):
        total += counts[letter]
        as_background += counts[letter] * math.log(prior.frequencies[letter])
    top = math.log(prior.background_share)
    for kind in range(len(prior.alphas)):
        logs[kind], strength = prior.log_scales[kind] - as_background, total
        for letter in range(4):
            logs[kind] += _log_gamma(counts[letter] + prior.alphas[kind, letter])
            strength += prior.alphas[kind, letter]
        logs[kind] -= _log_gamma(strength)
        top = max(top, logs[kind])
    weights = prior.background_share * math.exp(-top)
    for letter in range(4):
        mean[letter] = weights * prior.frequencies[letter]
    for kind in range(len(prior.alphas)):
        alphas, weight = prior.alphas[kind], math.exp(logs[kind] - top)
        weights += weight
        for letter in range(4):
            mean[letter] += (
                weight
                * (counts[letter] + alphas[letter])
                / (total + alphas[0] + alphas[1] + alphas[2] + alphas[3])
            )
    for letter in range(4):
        mean[letter] /= weights
    return _BITS * (top + math.log(weights))


@inline
def _best_window(gains: np.ndarray, lowest: int, highest: int, symmetric: int) -> tuple[int, int]:
    best, chosen = -np.inf, (lowest, highest)
    for first in range(lowest, highest):
        gain = 0.0
        for stop in range(first + 1, min(first + MAX_WIDTH, highest) + 1):
            gain += gains[stop - 1]
            if (
                gain > best
                and stop - first >= MIN_WIDTH
                and (not symmetric or first - lowest == highest - stop)
            ):
                best, chosen = gain, (first, stop)
    return chosen


@inline
def _set_box(
    models: Models, model: int, box: int, means: np.ndarray, frequencies: np.ndarray
) -> None:
    models.widths[model, box] = len(means)
    for column in range(len(means)):
        for letter in range(4):
            models.matrices[model, box, column, letter] = means[column, letter]
            score = _BITS * math.log(means[column, letter] / frequencies[letter]) * MATRIX_UNITS
            models.scores[model, box, column, letter] = max(_rounded(score), _LOWEST_SCORE)


@inline
def _usual_shortest(counts: np.ndarray) -> int:
    total = seen = 0
    for count in counts:
        total += count
    for length in range(len(counts)):
        seen += counts[length]
        if 10 * seen > total:
            return length
    return 0


@inline
def _update_gap(
    models: Models, model: int, gap: int, counts: np.ndarray, shift: int, lengths: np.ndarray
) -> float:
    """Re-estimate a gap whose lengths have moved by `shift`. Returns its part of the evidence."""
    scores, evidence, total = models.gap_scores[model, gap], -_GAP_COST, 0.0
    lengths[:] = 0.0
    for length in range(GAPS):
        lengths[min(max(length + shift, 0), GAPS - 1)] += counts[length] / ONE
        evidence -= counts[length] * scores[length] / (ONE * UNITS)
        total += counts[length] / ONE
    shortest, longest = 0, GAPS - 1
    while shortest < longest and lengths[shortest] < 0.4 + total / 400:
        shortest += 1
    while shortest < longest and lengths[longest] < 0.4 + total / 400:
        longest -= 1
    # One more length on each side keeps a small chance, so that the range can grow.
    shortest, longest, strength = max(shortest - 1, 0), min(longest + 1, GAPS - 1), 0.0
    for length in range(shortest, longest + 1):
        alpha = 1.0 if shortest < length < longest else 0.3
        evidence += _BITS * (_log_gamma(lengths[length] + alpha) - _log_gamma(alpha))
        lengths[length] += alpha
        strength += alpha
    for length in range(shortest, longest + 1):
        scores[length] = _rounded(_BITS * math.log(lengths[length] / (total + strength)) * UNITS)
    models.gap_ranges[model, gap, 0], models.gap_ranges[model, gap, 1] = shortest, longest
    return evidence + _BITS * (_log_gamma(strength) - _log_gamma(total + strength))
