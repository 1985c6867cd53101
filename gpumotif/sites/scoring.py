"""From a motif's probabilities to integer scores, p-values and a threshold, for `find`, `enrich` and `scan` alike.

The outcome is a `Matcher`, whose sites `matching.py` finds.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpumotif.model.matcher import Matcher
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.notation import Gap
from gpumotif.model.sites import Places
from gpumotif.stats.background import Background

USUAL_P_VALUE = 1e-4
USUAL_UNITS = 100  # in a bit
_PSEUDOCOUNT = 0.1  # in a column of a known motif, as in FIMO
_GAP_PSEUDOCOUNT = 0.5
_NEAR_BEST_BITS = 1  # a word that is at least half as likely as the best is one of the best
_MOST_P_OF_BEST_WORDS = 0.02  # which a word of three letters reaches


def log_odds(columns: np.ndarray, frequencies: np.ndarray, units: int) -> np.ndarray:
    """Return [column, letter] log2(probability / frequency), with so many units in a bit."""
    return np.rint(np.log2(columns / frequencies) * units).astype(np.int64)


def matcher_of_scores(
    boxes: Sequence[np.ndarray], gaps: Sequence[Gap], gap_counts: Sequence[np.ndarray], units: int
) -> Matcher:
    """Return one that matches everywhere. A gap's length costs log2(the commonest count / its own)."""
    counts = [it + _GAP_PSEUDOCOUNT for it in gap_counts or [np.zeros(len(gap)) for gap in gaps]]
    gap_penalties = [-log_odds(it, it.max(), units) for it in counts]
    worst = sum(int(np.ptp(box, axis=1).sum()) for box in boxes)
    worst += sum(int(it.max()) for it in gap_penalties)
    return Matcher(boxes, gaps, worst, gap_penalties=gap_penalties, units=units)


def matcher_of_known(
    motif: KnownMotif, frequencies: np.ndarray, units: int = USUAL_UNITS
) -> Matcher:
    """Return one that matches everywhere, but once at each place."""
    sites = motif.site_count
    smoothed = [
        (box * sites + _PSEUDOCOUNT * frequencies) / (sites + _PSEUDOCOUNT) for box in motif.boxes
    ]
    boxes = [log_odds(box, frequencies, units) for box in smoothed]
    return replace(
        matcher_of_scores(boxes, motif.gaps, motif.gap_counts, units),
        keeps_better_strand=motif.is_near_palindrome,
        keeps_best_spacing=True,
    )


def p_values_of(matcher: Matcher, background: Background) -> np.ndarray:
    """[shortfall] the chance of no more at one place, with boxes independent and every spacing as likely."""
    if matcher.allowance < 0:
        return np.empty(0)
    chances = np.ones(1)
    for by_length in matcher.gap_penalties:
        chances = np.convolve(chances, np.bincount(by_length) / len(by_length))
    for box, threshold in zip(matcher.boxes, matcher.box_thresholds, strict=True):
        tops = box.max(axis=1, keepdims=True)
        penalties = (tops - box)[None]
        if matcher.box_allowances:  # these count mismatches, so the convolution is short
            own = background.penalty_chances(penalties, int(tops.sum()) - threshold)[0]
            chances = np.convolve(chances, own)[: matcher.allowance + 1]
        else:
            chances = background.penalty_chances(penalties, matcher.allowance, chances)[0]
    return np.minimum(chances.cumsum(), 1)


def allowance_at(p_value: float | None, p_values: np.ndarray, units: int) -> int:
    """Return the greatest shortfall with no more than that p-value, or -1.

    With no `p_value` it is the usual one, and a matrix that cannot reach that matches its best words.
    """
    allowed = p_values.searchsorted((p_value or USUAL_P_VALUE) * (1 + 1e-9), side="right")
    if not allowed and p_value is None:
        near_best = p_values[: _NEAR_BEST_BITS * units + 1]
        # A matrix that is nearly flat would otherwise match everywhere.
        allowed = near_best.searchsorted(_MOST_P_OF_BEST_WORDS, side="right")
    return int(allowed) - 1


def site_scores(matcher: Matcher, codes: np.ndarray, sites: Places) -> np.ndarray:
    """Score any places whose gaps it allows."""
    scores = np.zeros(len(sites.reverse), np.int64)
    for number, box in enumerate(matcher.boxes):
        scores += box[np.arange(len(box)), sites.letters(codes, number, len(box))].sum(axis=1)
    for gap, penalties, seen in zip(
        matcher.gaps, matcher.gap_penalties, sites.gaps().T, strict=False
    ):
        scores -= penalties[np.searchsorted(gap, seen)]
    return scores
