"""Tail probabilities as base-10 logarithms.

SciPy's underflow at 1e-308, which strong motifs pass, and importing it takes longer than many
searches do.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpumotif.compute.native import kernel

_SMALL = np.array([math.lgamma(count + 1) for count in range(32)])
_TINY = 1e-300


def log_factorial(counts: ArrayLike) -> np.ndarray:
    """Natural logarithms, by Stirling's series past the first few."""
    counts = np.asarray(counts, np.int64)
    large = np.maximum(counts, len(_SMALL)).astype(float)
    series = (large + 0.5) * np.log(large) - large + 0.5 * math.log(2 * math.pi)
    series += (1 / 12 - (1 / 360 - 1 / 1260 / large**2) / large**2) / large
    return np.where(counts < len(_SMALL), _SMALL[np.minimum(counts, len(_SMALL) - 1)], series)


def log10_binomial_tail(successes: ArrayLike, trials: ArrayLike, chance: ArrayLike) -> np.ndarray:
    """The chance of at least this many successes."""
    k, n, p = np.broadcast_arrays(
        np.asarray(successes, np.int64), np.asarray(trials, np.int64), np.asarray(chance, float)
    )
    shape, k, n, p = k.shape, k.ravel(), n.ravel(), np.clip(p.ravel(), _TINY, 1 - 1e-16)
    # Terms shrink away from the mean, so sum on the side that does not hold it.
    upper = k > n * p
    first = np.clip(np.where(upper, k, n - k + 1), 0, n)
    log_p, log_q = (
        np.where(upper, np.log(p), np.log1p(-p)),
        np.where(upper, np.log1p(-p), np.log(p)),
    )
    log_sum = (
        log_factorial(n)
        - log_factorial(first)
        - log_factorial(n - first)
        + first * log_p
        + (n - first) * log_q
    )
    log_sum += np.log(_relative_sum(first, n, np.exp(log_p - log_q)))
    log_tail = np.where(upper, log_sum, np.log1p(-np.exp(np.minimum(log_sum, -1e-16))))
    return (np.where(k <= 0, 0.0, np.where(k > n, -np.inf, log_tail)) / math.log(10)).reshape(shape)


def _relative_sum(first: np.ndarray, trials: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """The sum of the binomial terms from `first` on, over the first of them."""
    sums = np.empty(len(first))
    _sum_binomial_terms(first, trials.copy(), odds, sums)
    return sums


@kernel
def _sum_binomial_terms(
    first: np.ndarray, trials: np.ndarray, odds: np.ndarray, sums: np.ndarray
) -> None:
    for case in range(len(sums)):
        total, term, k = 1.0, 1.0, first[case]
        while term > 1e-12:
            term *= (trials[case] - k) / (k + 1) * odds[case]
            total, k = total + term, k + 1
        sums[case] = total


def log10_fisher_tail(
    ours: np.ndarray, our_size: int, theirs: np.ndarray, their_size: int
) -> np.ndarray:
    """The chance that our set would get at least so many of the successes of both.

    It is taken for 1 where our set has no more than its share.
    """

    def log_choices(size: ArrayLike, chosen: np.ndarray) -> np.ndarray:
        return log_factorial(size) - log_factorial(chosen) - log_factorial(size - chosen)

    is_ahead = ours * their_size > theirs * our_size
    k, c = ours[is_ahead], theirs[is_ahead]
    first = (
        log_choices(our_size, k)
        + log_choices(their_size, c)
        - log_choices(our_size + their_size, k + c)
    )
    sums = np.empty(len(k))
    _sum_fisher_terms(k, our_size, c, their_size, sums)
    logs = np.zeros(ours.shape)
    logs[is_ahead] = np.minimum(first + np.log(sums), 0) / math.log(10)
    return logs


@kernel
def _sum_fisher_terms(
    ours: np.ndarray, our_size: int, theirs: np.ndarray, their_size: int, sums: np.ndarray
) -> None:
    for case in range(len(sums)):
        total, term, k, c = 1.0, 1.0, ours[case], theirs[case]
        while term > 1e-7:
            term *= (our_size - k) * c / ((k + 1.0) * (their_size - c + 1))
            total, k, c = total + term, k + 1, c - 1
        sums[case] = total


def log10_sum(logs: np.ndarray) -> float:
    """The logarithm of the sum of numbers given as logarithms."""
    return float(np.logaddexp.reduce(logs * math.log(10)) / math.log(10))


def fold(seen: Any, sequences: int, in_control: Any, controls: int) -> Any:
    """The ratio of two shares. Half a sequence in each keeps it finite."""
    return (seen + 0.5) / (in_control * sequences / controls + 0.5)
