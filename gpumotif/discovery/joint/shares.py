"""A motif's share of the high and the low sequences, at one threshold for both."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.competition import LEAST_LOG_ODDS
from gpumotif.discovery.joint.labelled import Contrast
from gpumotif.discovery.joint.mixture import Expectation
from gpumotif.model.motif import DOWN, UP
from gpumotif.model.sequences import Sequences
from gpumotif.stats.p_values import fold, log10_fisher_tail


class Shares(NamedTuple):
    least_log_odds: int  # of a site, in `UNITS`
    share: float
    control_share: float
    fold: float
    direction: str
    neg_log2_p: float  # of Fisher's exact test on those shares


def shares_of(
    seen: Expectation, sequences: Sequences, contrast: Contrast, is_significant: bool
) -> Shares:
    """At even odds of a site. A significant motif's threshold moves to where it parts the sets best."""
    best = np.full(len(sequences), LEAST_LOG_ODDS - 1)
    np.maximum.at(best, sequences.index_at(seen.positions), seen.log_odds)
    high = best[contrast.is_high]
    low = best[~contrast.is_high]
    even_odds = min(0, max(high.max(initial=LEAST_LOG_ODDS), LEAST_LOG_ODDS))
    threshold = _most_informative_cut(high, low) if is_significant else int(even_odds)
    in_high = np.count_nonzero(high >= threshold), len(high)
    in_low = np.count_nonzero(low >= threshold), len(low)
    (log10_p,) = log10_fisher_tail(np.array(in_high[:1]), len(high), np.array(in_low[:1]), len(low))
    # A motif that goes down was fitted to the lowest scores, and its share is still of the higher.
    ours, theirs = (in_low, in_high) if contrast.direction == DOWN else (in_high, in_low)
    enrichment = fold(ours[0], max(ours[1], 1), theirs[0], max(theirs[1], 1))
    return Shares(
        threshold,
        ours[0] / max(ours[1], 1),
        theirs[0] / max(theirs[1], 1),
        enrichment,
        UP if enrichment >= 1 else DOWN,
        -log10_p * math.log2(10),
    )


def _most_informative_cut(high: np.ndarray, low: np.ndarray) -> int:
    """By the likelihood ratio of the 2 x 2 table. It lies midway to the next score below."""
    cuts = np.unique(np.concatenate([[LEAST_LOG_ODDS], high, low]).clip(LEAST_LOG_ODDS))
    sizes = np.array([[len(high)], [len(low)]])
    below = np.array([np.sort(it).searchsorted(cuts) for it in (high, low)])
    table = np.array([sizes - below, below]) + 1e-9  # [side of the cut, set, cut]
    expected = table.sum(axis=1, keepdims=True) * (sizes + 1e-9) / sizes.sum()
    nats = (table * np.log(table / expected)).sum(axis=(0, 1))
    best = int(np.where(table[0, 0] > expected[0, 0], nats, 0).round(6).argmax())
    return math.ceil((cuts[best] + cuts[max(best - 1, 0)]) / 2)
