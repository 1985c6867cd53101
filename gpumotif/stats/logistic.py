"""Logistic regression with normal priors, and the likelihood-ratio test of one more predictor."""

import math
from typing import NamedTuple

import numpy as np

_MOST_STEPS = 40
_CONVERGED_NATS = 1e-4
_WIDENINGS = 3
_FLAT_PRIOR = 1e-4  # a precision that only keeps a coefficient finite where the labels separate


class Regression(NamedTuple):
    coefficients: np.ndarray
    logits: np.ndarray
    log_posterior: float  # in nats, up to a constant


class Covariates(NamedTuple):
    columns: np.ndarray  # [observation, covariate]
    precisions: np.ndarray  # [covariate] of its coefficient's prior, whose mean is 0

    @classmethod
    def intercept(cls, count: int) -> "Covariates":
        return cls(np.ones((count, 1)), np.array([_FLAT_PRIOR]))

    def adding(self, columns: np.ndarray, precision: float = _FLAT_PRIOR) -> "Covariates":
        """Each is standardised first."""
        centred = (columns - columns.mean(axis=0)).reshape(len(columns), -1)
        standardised = centred / centred.std(axis=0).clip(1e-9)
        precisions = np.append(self.precisions, [precision] * standardised.shape[1])
        return Covariates(np.hstack([self.columns, standardised]), precisions)


def logistic(logits: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(logits / 2)) / 2


def softplus(logits: np.ndarray) -> np.ndarray:
    """ln(1 + e**x). NumPy's `logaddexp` takes five times as long."""
    return np.maximum(logits, 0) + np.log(1 + np.exp(-np.abs(logits)))


def regress(
    covariates: Covariates, labels: np.ndarray, start: np.ndarray | None = None
) -> Regression:
    """By Newton's method from `start`, with a step halved for as long as it would overshoot."""
    columns, precisions = covariates

    def at(coefficients: np.ndarray) -> Regression:
        logits = columns @ coefficients
        log_likelihood = labels @ logits - softplus(logits).sum()
        return Regression(coefficients, logits, log_likelihood - precisions @ coefficients**2 / 2)

    best = at(np.zeros(len(precisions)) if start is None else start)
    for _ in range(_MOST_STEPS):
        fitted = logistic(best.logits)
        gradient = (labels - fitted) @ columns - precisions * best.coefficients
        curvature = (columns.T * (fitted * (1 - fitted))) @ columns + np.diag(precisions)
        step = np.linalg.solve(curvature, gradient)
        while step @ gradient > _CONVERGED_NATS:
            if (tried := at(best.coefficients + step)).log_posterior > best.log_posterior:
                best = tried
                break
            step /= 2
        else:
            break
    return best


def with_heavy_tails(covariates: Covariates, labels: np.ndarray) -> Covariates:
    """Each prior's variance grows by the square of its coefficient, much as under a Student's t prior.

    A strong covariate that was shrunk would leave some of its effect for any predictor to claim.
    """
    widened = covariates
    for _ in range(_WIDENINGS):
        squares = regress(widened, labels).coefficients ** 2
        widened = covariates._replace(precisions=1 / (1 / covariates.precisions + squares))
    return widened


def neg_log2_p_of_predictor(
    predictor: np.ndarray, covariates: Covariates, labels: np.ndarray
) -> float:
    """That labels of 0 and 1 rise with it by chance, given the covariates.

    The signed root of twice the log-likelihood ratio is taken to be normal, which holds far into the tail.
    The label that speaks most for the predictor counts as a half. That is the continuity correction, without
    which a predictor that only a few observations have would get a p-value ten times too small.
    """
    support = (labels - labels.mean()) * (predictor - predictor.mean())
    labels = np.where(np.arange(len(labels)) == support.round(9).argmax(), 0.5, labels)
    without = regress(covariates, labels)
    full = regress(covariates.adding(predictor), labels, np.append(without.coefficients, 0))
    log_ratio = full.log_posterior - without.log_posterior
    if full.coefficients[-1] <= 0 or log_ratio <= 0:
        return 0.0
    root = math.sqrt(log_ratio)  # z / sqrt(2)
    if tail := math.erfc(root) / 2:
        return -math.log2(tail)
    return (log_ratio + math.log(2 * root * math.sqrt(math.pi))) / math.log(2)  # Mills' ratio
