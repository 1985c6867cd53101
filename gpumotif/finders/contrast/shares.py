"""A motif's share of the input and of the control, at one threshold for both."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.finders.contrast.pool import Pool
from gpumotif.finders.matching import Matcher, best_scores
from gpumotif.model.parameters import WEAKEST_SITES_FRACTION
from gpumotif.stats.p_values import fold

UNITS = 16  # of a matcher's scores, in a bit


class Shares(NamedTuple):
    matcher: Matcher  # with the threshold
    share: float
    control_share: float
    fold: float


def shares_of(
    backend: Backend, pool: Pool, matcher: Matcher, site_scores: np.ndarray, is_significant: bool
) -> Shares:
    """At a threshold that nearly all its sites reach. A significant motif's rises to where it parts the sets best."""
    sequences = pool.dataset.sequences
    both_strands = pool.dataset.both_strands
    # By Markov's inequality, chance gives a sequence at most two places with this likelihood ratio.
    common = UNITS * math.log2(sequences.lengths.mean() * (1 + both_strands) / 2)
    weak_site = np.quantile(site_scores, WEAKEST_SITES_FRACTION, method="lower")
    threshold = int(min(max(weak_site, common), site_scores.max()))
    lenient = replace(matcher, allowance=matcher.best - threshold)
    scores = best_scores(backend, sequences, lenient, both_strands)
    high = scores[pool.is_high]
    low = scores[~pool.is_high]
    if is_significant:
        threshold = _most_informative_cut(high, low, threshold)
    seen = np.count_nonzero(high >= threshold)
    in_control = np.count_nonzero(low >= threshold)
    return Shares(
        replace(matcher, allowance=matcher.best - threshold),
        seen / len(high),
        in_control / len(low),
        fold(seen, len(high), in_control, len(low)),
    )


def _most_informative_cut(high: np.ndarray, low: np.ndarray, lowest: int) -> int:
    """By the likelihood ratio of the 2 x 2 table. It lies midway to the next score below."""
    cuts = np.unique(np.concatenate([[lowest], high[high >= lowest], low[low >= lowest]]))
    sizes = np.array([[len(high)], [len(low)]])
    below = np.array([np.sort(it).searchsorted(cuts) for it in (high, low)])
    table = np.array([sizes - below, below]) + 1e-9  # [side of the cut, set, cut]
    expected = table.sum(axis=1, keepdims=True) * sizes / sizes.sum()
    nats = (table * np.log(table / expected)).sum(axis=(0, 1))
    best = int(np.where(table[0, 0] > expected[0, 0], nats, 0).round(6).argmax())
    return math.ceil((cuts[best] + cuts[max(best - 1, 0)]) / 2)
