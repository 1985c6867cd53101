"""Whether a motif is a blend of unlike ones that share a position or a letter (docs/model.md, section 12)."""

import math

import numpy as np

from gpumotif.alignment.sliding import is_redundant
from gpumotif.compute.real import BITS
from gpumotif.discovery import effort
from gpumotif.discovery.family import Data, Family, MotifFit
from gpumotif.model import parameters
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.sites import Places

_log_gamma = np.vectorize(math.lgamma)


def largest_subgroup(
    family: Family[Data], data: Data, blend: MotifModel, sites: Places
) -> MotifFit[Data] | None:
    """A motif of its own, fitted with the other sites masked so that it cannot blend again. None if no blend."""
    sequences = data.dataset.sequences
    widths = [len(box) for box in blend.boxes]
    letters = np.hstack([sites.letters(sequences.codes, *it) for it in enumerate(widths)])
    members = np.arange(len(letters))
    size = sequences.alphabet.size
    while (is_larger := split(letters[members], size, data.dataset.both_strands)) is not None:
        members = members[is_larger]
    if len(members) == len(letters):
        return None

    positions = len(sequences.codes)
    others = sites.covering(positions) & ~sites.take(members).covering(positions)
    alone = family.erase(data, others, others, is_repeat=False)
    columns = _pwm(_one_hot(letters[members], size).sum(axis=0).reshape(-1, size))
    seed = MotifModel(np.split(columns, np.cumsum(widths[:-1])), blend.gaps, len(members))
    model = family.converged(alone, seed)
    return family.with_flanks(MotifFit(model, alone)) if model else None


def split(letters: np.ndarray, size: int, both_strands: bool) -> np.ndarray | None:
    """From [site, column] to the sites of the larger part, if two unlike PWMs fit them much better than one."""
    sample = _one_hot(letters[:: len(letters) // effort.SUBGROUP_SITES + 1], size)
    rng = np.random.default_rng(0)
    posteriors = rng.random((effort.SUBGROUP_STARTS, len(sample)))  # of the first part
    for _ in range(effort.SUBGROUP_STEPS):
        first = posteriors @ sample
        second = (1 - posteriors) @ sample
        posteriors = _posteriors(sample, first, second, size)
    gains = [round(_log2_bayes_factor(sample, it, size), 6) for it in posteriors]
    if max(gains) < parameters.SUBGROUP_BITS_PER_SITE * len(sample) + parameters.SUBGROUP_MIN_BITS:
        return None

    best = posteriors[np.argmax(gains)][None]
    first = best @ sample
    second = (1 - best) @ sample
    if is_redundant(_pwm(first.reshape(-1, size)), _pwm(second.reshape(-1, size)), both_strands):
        return None
    is_first = _posteriors(_one_hot(letters, size), first, second, size)[0] > 0.5
    if min(is_first.mean(), 1 - is_first.mean()) < parameters.SUBGROUP_MIN_FRACTION:
        return None
    return is_first if is_first.mean() >= 0.5 else ~is_first


def _one_hot(letters: np.ndarray, size: int) -> np.ndarray:
    """[site, column and letter]"""
    return (letters[..., None] == np.arange(size)).reshape(len(letters), -1)


def _pwm(counts: np.ndarray) -> np.ndarray:
    smoothed = counts + parameters.SUBGROUP_PSEUDOCOUNT
    return smoothed / smoothed.sum(axis=-1, keepdims=True)


def _posteriors(sites: np.ndarray, first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """The E-step: [start, site] from each part's counts [start, column and letter]."""
    ours, theirs = (it.reshape(len(it), -1, size) for it in (first, second))
    log_odds = np.log(_pwm(ours) / _pwm(theirs)).reshape(first.shape)
    prior_odds = (ours[:, 0].sum(axis=1) + 1) / (theirs[:, 0].sum(axis=1) + 1)
    logits = log_odds @ sites.T + np.log(prior_odds)[:, None]
    return (1 + np.tanh(logits / 2)) / 2


def _log2_bayes_factor(sites: np.ndarray, posteriors: np.ndarray, size: int) -> float:
    """Equation 28: of two parts against one, where each column differs between them with probability a half."""
    parts = np.array([posteriors, 1 - posteriors])
    first, second = (parts @ sites).reshape(2, -1, size)
    alphas = np.full(size, parameters.SUBGROUP_PSEUDOCOUNT)
    apart = _log_beta(first + alphas) + _log_beta(second + alphas) - _log_beta(alphas)
    by_column = np.logaddexp(apart - _log_beta(first + second + alphas), 0) - math.log(2)
    entropy = -(parts * np.log(parts.clip(1e-300))).sum()
    return float(BITS * (by_column.sum() + _log_beta(parts.sum(axis=1) + 1) + entropy))


def _log_beta(alphas: np.ndarray) -> np.ndarray:
    return _log_gamma(alphas).sum(axis=-1) - _log_gamma(alphas.sum(axis=-1))
