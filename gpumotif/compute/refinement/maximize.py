"""The M-step on the CPU (docs/model.md, equations 13 and 14), and the bound (equation 15).

Each `_update` re-estimates one kind of parameter. It returns that parameter's term of the bound: the log
of its marginal likelihood under the prior, less what its old value gave the E-step's likelihood.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import (
    GROUPS,
    LOG_LIKELIHOOD,
    MATRIX_UNITS,
    ONE,
    SITES,
    UNITS,
    PackedModels,
    SufficientStatistics,
)
from gpumotif.compute.native import inline, kernel
from gpumotif.compute.real import BITS, log, log_gamma, rounded
from gpumotif.compute.refinement.columns import (
    COMPONENTS,
    ColumnPrior,
    box_factors,
    column_factors,
    column_mean,
)
from gpumotif.compute.refinement.occupancy import occupancy_update
from gpumotif.compute.refinement.position import OffsetScratch, update_offsets
from gpumotif.model.parameters import (
    DISTANT_GAPS,
    GAP_ALPHA,
    GAP_EDGE_ALPHA,
    GAP_MIN_SITES,
    GAP_PENALTY_BITS,
    GAP_SITES_PER_STRAY,
    GAPS,
    MARGIN,
    MAX_WIDTH,
    MIN_LOG_ODDS_BITS,
    MIN_WIDTH,
    PALINDROME_PENALTY_BITS,
    WIDTH_BONUS_NATS,
)

_LOWEST_SCORE = MIN_LOG_ODDS_BITS * MATRIX_UNITS


class Scratch(NamedTuple):
    counts: np.ndarray  # [letter]
    terms: np.ndarray  # [component, letter]
    means: np.ndarray  # [column, letter]
    log_scales: np.ndarray  # [column]
    factors: np.ndarray  # [column, component]
    forward: np.ndarray  # [2, component]
    box_factors: np.ndarray  # [width - 1]
    lengths: np.ndarray  # [gap length]
    offsets: OffsetScratch

    @classmethod
    def of(cls, offsets: int) -> "Scratch":
        columns = MAX_WIDTH + 2 * MARGIN
        return cls(
            counts=np.zeros(4),
            terms=np.zeros((COMPONENTS, 4)),
            means=np.zeros((columns, 4)),
            log_scales=np.zeros(columns),
            factors=np.zeros((columns, COMPONENTS)),
            forward=np.zeros((2, COMPONENTS)),
            box_factors=np.zeros(columns),
            lengths=np.zeros(DISTANT_GAPS),
            offsets=OffsetScratch.of(offsets),
        )


@kernel
def maximize(
    models: PackedModels,
    statistics: SufficientStatistics,
    prior: ColumnPrior,
    chance_offsets: np.ndarray,
    narrowest: int,
    widest: int,
    both_strands: bool,
    may_resize: bool,
    scratch: Scratch,
) -> None:
    for model in range(len(models.boxes)):
        totals = statistics.totals[model]
        sites = totals[SITES] / ONE
        boxes = models.boxes[model]
        is_palindrome = models.is_palindrome[model]
        bound = totals[LOG_LIKELIHOOD] / ONE - PALINDROME_PENALTY_BITS * is_palindrome
        bound += _update_occupancy(models, model, sites, totals[GROUPS] / ONE)
        span = grown_left = grown_right = 0
        for box in range(boxes):
            width = models.widths[model, box]
            letters = statistics.letters[model, box]
            bound -= _weigh_columns(models, model, box, letters, prior, scratch)
            # A box may not grow into its neighbour.
            left = right = MARGIN
            if box:
                left = _tenth_percentile(statistics.gaps[model, box - 1]) - grown_right
            if box + 1 < boxes:
                right = _tenth_percentile(statistics.gaps[model, box]) // 2
            lowest = MARGIN - _room(letters, MARGIN - 1, -1, left * may_resize, sites)
            highest = MARGIN + width + _room(letters, MARGIN + width, 1, right * may_resize, sites)
            widths = narrowest if boxes == 1 else MIN_WIDTH, widest
            box_bits, first, stop = _best_columns(
                width, lowest, highest, widths, is_palindrome, may_resize, prior, scratch
            )
            bound += box_bits
            _set_box(models, model, box, scratch.means[first:stop], prior.frequencies)
            if box:
                counts = statistics.gaps[model, box - 1]
                shift = first - MARGIN - grown_right
                bound += _update_gap(models, model, box - 1, counts, shift, scratch.lengths)
                span += models.gap_ranges[model, box - 1, 0]
            else:
                grown_left = MARGIN - first
            span += stop - first
            grown_right = stop - MARGIN - width
        if models.is_zoops[model] and not models.is_distant[model]:
            chance = chance_offsets[models.anchor[model], min(span, chance_offsets.shape[1] - 1)]
            starts = statistics.starts[model]
            grown = grown_left, grown_right
            has_strands = both_strands and not is_palindrome
            bound += update_offsets(
                models, model, starts, grown, span, chance, has_strands, scratch.offsets
            )
        models.sites[model] = sites
        models.log_bayes_factor[model] = bound


@inline
def _update_occupancy(models: PackedModels, model: int, sites: float, groups: float) -> float:
    log_marginal, no_site_bits = occupancy_update(sites, groups, models.is_zoops[model])
    term = log_marginal + sites * models.no_site_odds[model] / UNITS
    models.no_site_odds[model] = rounded(no_site_bits * UNITS)
    return term


@inline
def _weigh_columns(
    models: PackedModels,
    model: int,
    box: int,
    letters: np.ndarray,
    prior: ColumnPrior,
    scratch: Scratch,
) -> float:
    """The factors and means of a box and its margins. Returns what its old PWM gave the likelihood."""
    columns = models.widths[model, box] + 2 * MARGIN
    counts = scratch.counts
    used = 0
    for column in range(columns):
        for letter in range(4):
            mirrored = models.is_palindrome[model] * letters[columns - 1 - column, 3 - letter]
            counts[letter] = (letters[column, letter] + mirrored) / ONE
            if MARGIN <= column < columns - MARGIN:
                used += letters[column, letter] * models.scores[model, box, column - MARGIN, letter]
        factors = scratch.factors[column]
        scratch.log_scales[column] = column_factors(counts, prior, factors, scratch.terms)
        column_mean(counts, prior, factors, scratch.terms, scratch.means[column])
    return used / (ONE * MATRIX_UNITS)


@inline
def _room(letters: np.ndarray, first: int, step: int, most: int, sites: float) -> int:
    """The columns of a margin that most sites have a letter in."""
    for room in range(min(most, MARGIN)):
        column = letters[first + room * step]
        if 2 * (column[0] + column[1] + column[2] + column[3]) < sites * ONE:
            return room
    return max(min(most, MARGIN), 0)


@inline
def _best_columns(
    width: int,
    lowest: int,
    highest: int,
    widths: tuple[int, int],
    is_palindrome: int,
    may_resize: bool,
    prior: ColumnPrior,
    scratch: Scratch,
) -> tuple[float, int, int]:
    """log2 BF of the box as it is, and the first and the end of the best run of columns."""
    bits = 0.0
    best = -np.inf
    chosen = MARGIN, MARGIN + width
    copies = 1 + is_palindrome  # a palindrome's counts hold every site twice
    for first in range(lowest, highest - MIN_WIDTH + 1 if may_resize else MARGIN + 1):
        log_scales = scratch.log_scales[first:highest]
        by_width = scratch.box_factors
        box_factors(log_scales, scratch.factors[first:highest], prior, scratch.forward, by_width)
        if first == MARGIN:
            bits = BITS * by_width[width - 1] / copies
        for stop in range(first + widths[0], min(first + widths[1], highest) + 1):
            is_allowed = may_resize and (not is_palindrome or first + stop == width + 2 * MARGIN)
            merit = by_width[stop - first - 1] + (stop - first) * WIDTH_BONUS_NATS * copies
            if is_allowed and merit > best:
                best = merit
                chosen = first, stop
    return bits, chosen[0], chosen[1]


@inline
def _set_box(
    models: PackedModels, model: int, box: int, means: np.ndarray, frequencies: np.ndarray
) -> None:
    models.widths[model, box] = len(means)
    for column in range(len(means)):
        for letter in range(4):
            models.probabilities[model, box, column, letter] = means[column, letter]
            score = BITS * log(means[column, letter] / frequencies[letter]) * MATRIX_UNITS
            models.scores[model, box, column, letter] = max(rounded(score), _LOWEST_SCORE)


@inline
def _tenth_percentile(counts: np.ndarray) -> int:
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
    models: PackedModels, model: int, gap: int, counts: np.ndarray, shift: int, lengths: np.ndarray
) -> float:
    """Equation 9, for a gap whose lengths have moved by `shift` as its boxes changed."""
    scores = models.gap_scores[model, gap]
    term = -GAP_PENALTY_BITS
    total = 0.0
    limit = DISTANT_GAPS if models.is_distant[model] else GAPS
    lengths[:limit] = 0.0
    for length in range(limit):
        lengths[min(max(length + shift, 0), limit - 1)] += counts[length] / ONE
        term -= counts[length] * scores[length] / (ONE * UNITS)
        total += counts[length] / ONE

    enough = GAP_MIN_SITES + total / GAP_SITES_PER_STRAY
    shortest = 0
    longest = limit - 1
    while shortest < longest and lengths[shortest] < enough:
        shortest += 1
    while shortest < longest and lengths[longest] < enough:
        longest -= 1
    shortest = max(shortest - 1, 0)
    longest = min(longest + 1, limit - 1)

    concentration = 0.0
    for length in range(shortest, longest + 1):
        alpha = GAP_ALPHA if shortest < length < longest else GAP_EDGE_ALPHA
        term += BITS * (log_gamma(lengths[length] + alpha) - log_gamma(alpha))
        lengths[length] += alpha
        concentration += alpha
    for length in range(shortest, longest + 1):
        scores[length] = rounded(BITS * log(lengths[length] / (total + concentration)) * UNITS)
    models.gap_ranges[model, gap, 0] = shortest
    models.gap_ranges[model, gap, 1] = longest
    return term + BITS * (log_gamma(concentration) - log_gamma(total + concentration))
