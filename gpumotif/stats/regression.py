"""Regression of labels from 0 to 1, and the likelihood-ratio test of one more predictor."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.model.threads import in_blocks
from gpumotif.stats.labels import Labels
from gpumotif.stats.likelihood import Design, likelihood

_MOST_STEPS = 40
_CONVERGED_NATS = 1e-3
_WIDENINGS = 3
_FLAT_PRIOR = 1e-4  # a precision that only keeps a coefficient finite where the labels separate


class Regression(NamedTuple):
    coefficients: np.ndarray
    means: np.ndarray  # [observation] of its label
    variances: np.ndarray
    log_posterior: float  # in nats, up to a constant
    gradient: np.ndarray
    curvature: np.ndarray  # minus the Hessian


class Covariates(NamedTuple):
    design: Design
    precisions: np.ndarray  # [covariate] of its coefficient's normal prior, whose mean is 0

    @classmethod
    def intercept(cls, count: int) -> "Covariates":
        return cls(Design(np.ones((1, count)), np.empty((0, count))), np.array([_FLAT_PRIOR]))

    @property
    def rows(self) -> np.ndarray:
        """[covariate, observation]"""
        settled, added = self.design
        if not len(added):
            return settled
        rows = np.empty((len(settled) + len(added), added.shape[1]))

        def stack(some: slice) -> None:
            np.concatenate([settled[:, some], added[:, some]], out=rows[:, some])

        in_blocks(stack, rows.shape[1], rows.size)
        return rows

    def adding(self, rows: np.ndarray, precision: float = _FLAT_PRIOR) -> "Covariates":
        """Each is centred first."""
        settled, earlier = self.design
        rows = np.atleast_2d(rows)
        added = np.empty((len(earlier) + len(rows), rows.shape[1]))
        added[: len(earlier)] = earlier
        np.subtract(rows, rows.mean(axis=1, keepdims=True), out=added[len(earlier) :])
        precisions = np.append(self.precisions, [precision] * len(rows))
        return Covariates(Design(settled, added), precisions)

    def settled(self) -> "Covariates":
        """Return the same, in a form that is quick to add to."""
        rows = self.rows
        return self._replace(design=Design(rows, rows[:0]))


def standardised(rows: np.ndarray) -> np.ndarray:
    return rows / rows.std(axis=-1, keepdims=True).clip(1e-6)


def regress(covariates: Covariates, labels: Labels, start: np.ndarray | None = None) -> Regression:
    """By Newton's method from `start`, with a step halved for as long as it would overshoot."""
    best = _at(covariates, labels, np.empty(0) if start is None else start)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(best.curvature, best.gradient)
        while step @ best.gradient > _CONVERGED_NATS:
            tried = _at(covariates, labels, best.coefficients + step)
            if tried.log_posterior > best.log_posterior:
                best = tried
                break
            step /= 2
        else:
            break
    return best


def _at(covariates: Covariates, labels: Labels, known: np.ndarray) -> Regression:
    """The coefficients after the `known` ones are 0."""
    design, precisions = covariates
    coefficients = np.append(known, np.zeros(len(precisions) - len(known)))
    fit = likelihood(design, labels, coefficients)
    return Regression(
        coefficients,
        fit.means,
        fit.variances,
        log_posterior=fit.nats - precisions @ coefficients**2 / 2,
        gradient=fit.gradient - precisions * coefficients,
        curvature=fit.curvature + np.diag(precisions),
    )


def with_heavy_tails(covariates: Covariates, labels: Labels) -> Covariates:
    """Each prior's variance grows by the square of its coefficient, much as under a Student's t prior.

    A strong covariate that was shrunk would leave some of its effect for any predictor to claim.
    """
    widened = covariates
    coefficients = None
    for _ in range(_WIDENINGS):
        coefficients = regress(widened, labels, coefficients).coefficients
        widened = covariates._replace(precisions=1 / (1 / covariates.precisions + coefficients**2))
    return widened


def with_evident(
    covariates: Covariates, candidates: np.ndarray, labels: Labels, least_z: float
) -> Covariates:
    """Add rows of `candidates` one by one, for as long as the best has this z in a score test."""
    coefficients = None
    for _ in range(len(candidates)):
        coefficients = regress(covariates, labels, coefficients).coefficients
        known = len(coefficients)
        covariates = covariates.settled()
        with_all = Covariates(
            covariates.design._replace(added=candidates),
            np.append(covariates.precisions, np.zeros(len(candidates))),
        )
        fit = _at(with_all, labels, coefficients)
        crossed = fit.curvature[:known, known:]
        explained = (crossed * np.linalg.solve(fit.curvature[:known, :known], crossed)).sum(axis=0)
        variances = fit.curvature.diagonal()[known:] - explained
        scores = fit.gradient[known:]
        z_scores = (np.abs(scores) / np.sqrt(variances.clip(labels.scale))).round(6)
        if z_scores.max() < least_z:
            break
        covariates = covariates.adding(candidates[z_scores.argmax()])
    return covariates


def neg_log2_p_of_predictor(
    predictor: np.ndarray, covariates: Covariates, labels: Labels, without: Regression
) -> float:
    """Test whether the labels rise with a predictor. `without` is their regression on the covariates.

    The label that speaks most for it counts as a half. That is the continuity correction,
    without which a predictor that only a few observations have would get a p-value ten times too small.
    """
    support = (labels.values - labels.values.mean()) * (predictor - predictor.mean())
    values = labels.values.copy()
    values[support.round(9).argmax()] = 0.5
    corrected = labels._replace(values=values)
    null = regress(covariates, corrected, without.coefficients)
    full = regress(covariates.adding(standardised(predictor)), corrected, null.coefficients)
    return neg_log2_p(full.log_posterior - null.log_posterior) if full.coefficients[-1] > 0 else 0.0


def neg_log2_p(log_likelihood_ratio: float) -> float:
    """Return the one-sided tail for a ratio in nats. The signed root of twice the ratio is taken to be normal."""
    if log_likelihood_ratio <= 0:
        return 0.0
    root = math.sqrt(log_likelihood_ratio)  # z / sqrt(2)
    if tail := math.erfc(root) / 2:
        return -math.log2(tail)
    return (root**2 + math.log(2 * root * math.sqrt(math.pi))) / math.log(2)  # Mills' ratio
