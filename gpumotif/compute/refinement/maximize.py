"""The M-step on the CPU: each model's evidence, and then its new parameters."""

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
from gpumotif.compute.real import BITS, exp, log, log_gamma, rounded
from gpumotif.compute.refinement.columns import (
    KINDS,
    MIN_WIDTH,
    ColumnPrior,
    weigh_column,
    weigh_windows,
)
from gpumotif.compute.refinement.position import OffsetScratch, update_offsets

_GAP_COST = 8.0  # bits, for another box and its range of distances
_PALINDROME_COST = 6.0
_BENEFIT = 0.4  # nats a column in the choice of width, since a column left out draws no sites
_LOWEST_SCORE = -12 * MATRIX_UNITS
# Sequences are put together because most should have a site; but in a large set few may.
# So their share is Beta(a, 1), with one of these a.
_HOPEFUL, _DOUBTFUL = 8.0, 2.0
_HOPE = 0.8
_IN_BLOCKS = 1.0  # of which few can have a site


class Scratch(NamedTuple):
    counts: np.ndarray  # [letter]
    terms: np.ndarray  # [kind, letter]
    means: np.ndarray  # [column, letter]
    logs: np.ndarray  # [column]
    chances: np.ndarray  # [column, kind]
    belief: np.ndarray  # [2, kind]
    windows: np.ndarray  # [width - 1]
    lengths: np.ndarray  # [gap length]
    offsets: OffsetScratch

    @classmethod
    def of(cls, offsets: int) -> "Scratch":
        columns = MAX_WIDTH + 2 * MARGIN
        shapes: tuple[int | tuple[int, int], ...]
        shapes = 4, (KINDS, 4), (columns, 4), columns, (columns, KINDS), (2, KINDS), columns, GAPS
        return cls._make([*(np.zeros(shape) for shape in shapes), OffsetScratch.of(offsets)])


@kernel
def maximize(
    models: Models,
    expected: Expected,
    prior: ColumnPrior,
    chance_offsets: np.ndarray,
    may_resize: bool,
    scratch: Scratch,
) -> None:
    for model in range(len(models.boxes)):
        sites, boxes = expected.totals[model, 0] / ONE, models.boxes[model]
        evidence = expected.totals[model, 2] / ONE - _PALINDROME_COST * models.palindrome[model]
        evidence += _update_odds(models, model, sites, expected.totals[model, 1])
        span = grown_left = grown_right = 0
        for box in range(boxes):
            width, letters = models.widths[model, box], expected.letters[model, box]
            evidence += _weigh_columns(models, model, box, letters, prior, scratch)
            # A box may not grow into its neighbour.
            left = right = MARGIN
            if box:
                left = _usual_shortest(expected.gaps[model, box - 1]) - grown_right
            if box + 1 < boxes:
                right = _usual_shortest(expected.gaps[model, box]) // 2
            lowest = MARGIN - _room(letters, MARGIN - 1, -1, left * may_resize, sites)
            highest = MARGIN + width + _room(letters, MARGIN + width, 1, right * may_resize, sites)
            own, first, stop = _best_window(
                width, lowest, highest, models.palindrome[model], may_resize, prior, scratch
            )
            evidence += own
            _set_box(models, model, box, scratch.means[first:stop], prior.frequencies)
            if box:
                counts, shift = expected.gaps[model, box - 1], first - MARGIN - grown_right
                evidence += _update_gap(models, model, box - 1, counts, shift, scratch.lengths)
                span += models.gap_ranges[model, box - 1, 0]
            else:
                grown_left = MARGIN - first
            span, grown_right = span + stop - first, stop - MARGIN - width
        if models.per_sequence[model]:
            chance = chance_offsets[models.anchor[model], min(span, chance_offsets.shape[1] - 1)]
            starts, grown = expected.starts[model], (grown_left, grown_right)
            evidence += update_offsets(models, model, starts, grown, span, chance, scratch.offsets)
        models.sites[model], models.evidence[model] = sites, evidence


@inline
def _update_odds(models: Models, model: int, sites: float, groups: int) -> float:
    """Re-estimate the share of groups with a site. Returns its part of the evidence."""
    evidence, odds = share_evidence(sites, groups, models.per_sequence[model])
    evidence += sites * models.odds[model] / UNITS
    models.odds[model] = rounded(odds * UNITS)
    return evidence


@inline
def share_evidence(sites: float, groups: int, per_sequence: int) -> tuple[float, float]:
    """In bits: the chance that just those groups have a site, and the odds that another has none."""
    empty, few = max(groups - sites, 0.0), _DOUBTFUL if per_sequence else _IN_BLOCKS
    hopeful = log(_HOPEFUL) + log_gamma(sites + _HOPEFUL) - log_gamma(groups + _HOPEFUL + 1)
    doubtful = log(few) + log_gamma(sites + few) - log_gamma(groups + few + 1)
    hope = _HOPE * per_sequence * exp(hopeful - doubtful)
    both = hope + 1 - _HOPE * per_sequence
    hoped = max(few - 1, 0.5) + (_HOPEFUL - few) * hope / both
    evidence = doubtful + log(both) + log_gamma(empty + 1)
    return BITS * evidence, BITS * log((empty + 0.5) / (sites + hoped))


@inline
def _weigh_columns(
    models: Models, model: int, box: int, letters: np.ndarray, prior: ColumnPrior, scratch: Scratch
) -> float:
    """Of a box and its margins. Returns minus what the box's old scores gave the likelihood."""
    columns, counts = models.widths[model, box] + 2 * MARGIN, scratch.counts
    used = 0
    for column in range(columns):
        for letter in range(4):
            mirrored = models.palindrome[model] * letters[columns - 1 - column, 3 - letter]
            counts[letter] = (letters[column, letter] + mirrored) / ONE
            if MARGIN <= column < columns - MARGIN:
                used += letters[column, letter] * models.scores[model, box, column - MARGIN, letter]
        chances, mean = scratch.chances[column], scratch.means[column]
        scratch.logs[column] = weigh_column(counts, prior, chances, mean, scratch.terms)
    return -used / (ONE * MATRIX_UNITS)


@inline
def _room(letters: np.ndarray, first: int, step: int, most: int, sites: float) -> int:
    """The columns of a margin that most sites have a letter in."""
    for room in range(min(most, MARGIN)):
        column = letters[first + room * step]
        if 2 * (column[0] + column[1] + column[2] + column[3]) < sites * ONE:
            return room
    return max(min(most, MARGIN), 0)


@inline
def _best_window(
    width: int,
    lowest: int,
    highest: int,
    is_symmetric: int,
    may_resize: bool,
    prior: ColumnPrior,
    scratch: Scratch,
) -> tuple[float, int, int]:
    """The evidence of the box as it is, and the columns of the best box."""
    own, best, chosen = 0.0, -np.inf, (MARGIN, MARGIN + width)
    for first in range(lowest, highest - MIN_WIDTH + 1 if may_resize else MARGIN + 1):
        logs, windows = scratch.logs[first:highest], scratch.windows
        weigh_windows(logs, scratch.chances[first:highest], prior, scratch.belief, windows)
        if first == MARGIN:
            own = BITS * windows[width - 1] / (1 + is_symmetric)
        for stop in range(first + MIN_WIDTH, min(first + MAX_WIDTH, highest) + 1):
            is_allowed = may_resize and (not is_symmetric or first + stop == width + 2 * MARGIN)
            merit = windows[stop - first - 1] + (stop - first) * _BENEFIT * (1 + is_symmetric)
            if is_allowed and merit > best:
                best, chosen = merit, (first, stop)
    return own, chosen[0], chosen[1]


@inline
def _set_box(
    models: Models, model: int, box: int, means: np.ndarray, frequencies: np.ndarray
) -> None:
    models.widths[model, box] = len(means)
    for column in range(len(means)):
        for letter in range(4):
            models.matrices[model, box, column, letter] = means[column, letter]
            score = BITS * log(means[column, letter] / frequencies[letter]) * MATRIX_UNITS
            models.scores[model, box, column, letter] = max(rounded(score), _LOWEST_SCORE)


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
        evidence += BITS * (log_gamma(lengths[length] + alpha) - log_gamma(alpha))
        lengths[length] += alpha
        strength += alpha
    for length in range(shortest, longest + 1):
        scores[length] = rounded(BITS * log(lengths[length] / (total + strength)) * UNITS)
    models.gap_ranges[model, gap, 0], models.gap_ranges[model, gap, 1] = shortest, longest
    return evidence + BITS * (log_gamma(strength) - log_gamma(total + strength))
