"""A PWM fitted to the labels: the maximum of docs/model.md, equation 21."""

import functools
import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute import contrast
from gpumotif.compute.backend import Backend
from gpumotif.compute.contrast import Labelled, Link, Texts, contrast_gradient, log_occupancies
from gpumotif.compute.real import BITS
from gpumotif.finders.contrast.labels import dispersion
from gpumotif.model import parameters
from gpumotif.model.alphabet import DNA
from gpumotif.model.blosum import BLOSUM62
from gpumotif.model.motif_model import relative_entropies, with_background_columns
from gpumotif.stats.logistic import logistic, softplus
from gpumotif.stats.optimise import maximise

_CONVERGED_NATS = 0.05
_LINK_PARAMETERS = 4  # the intercept, the null's weight, ln u and ln h
_SITE_INFORMATION = 0.3  # a guess at the part of a label's information that bears on the PWM


class ContrastFit(NamedTuple):
    seed: np.ndarray  # [column, letter] the probabilities at the centre of the prior
    frequencies: np.ndarray
    shifts: np.ndarray  # [column, letter] from the seed's log probabilities
    link_shifts: np.ndarray  # of the link's parameters, from the centres of their priors
    gain: float = 0.0  # in bits: the objective, less that with no motif
    log_u_centre: float = 0.0  # of its prior; lower for a motif that few sequences have

    @classmethod
    def of_seed(cls, box: np.ndarray, frequencies: np.ndarray) -> "ContrastFit":
        blur = parameters.CONTRAST_SEED_BLUR
        seed = (1 - blur) * box + blur * frequencies
        return cls(seed, frequencies, np.zeros(seed.shape), np.zeros(_LINK_PARAMETERS))

    @property
    def merit(self) -> float:
        """Where the labels can hardly tell two fits apart, the one that says more about its sites is better."""
        bits = relative_entropies(self.box, self.frequencies).sum()
        return round(self.gain * (1 + parameters.MERIT_PER_BIT * bits), 6)

    def widened(self, columns: int) -> "ContrastFit":
        """With so many background columns more on each side."""
        seed = with_background_columns(self.seed, self.frequencies, columns, columns)
        return self._replace(seed=seed, shifts=np.pad(self.shifts, ((columns, columns), (0, 0))))

    def cut_to(self, columns: slice) -> "ContrastFit":
        return self._replace(seed=self.seed[columns], shifts=self.shifts[columns])

    @property
    def box(self) -> np.ndarray:
        """theta"""
        unscaled = self.seed * np.exp(self.shifts @ _letter_mixing(len(self.frequencies)))
        return unscaled / unscaled.sum(axis=1, keepdims=True)

    @property
    def pwm(self) -> np.ndarray:
        """An unknown letter gets the mean score of its column."""
        bits = np.log2(self.box / self.frequencies)
        return np.rint(np.column_stack([bits, bits @ self.frequencies]) * contrast.UNITS).astype(
            np.int32
        )

    def link(self, mean_null_logit: float) -> Link:
        """The null's weight turns its logits about their mean."""
        intercept, weight, log_u_shift, log_ceiling = self.link_shifts.tolist()
        input_odds = self.log_u_centre + log_u_shift
        ceiling = parameters.LINK_CEILING_NATS * math.exp(log_ceiling)
        typical = (
            math.log1p(math.exp(self.log_u_centre)) / 2
        )  # about what the motif adds on average
        centred = intercept - weight * mean_null_logit - typical
        return Link(centred, 1 + weight, input_odds, input_odds - ceiling)

    def predictions(self, backend: Backend, texts: Texts) -> np.ndarray:
        """[sequence] what the motif adds to the log-odds of its label (equation 20)."""
        occupancies = log_occupancies(backend, texts, self.pwm)
        link = self.link(0)
        as_input = softplus(occupancies + link.input_odds)
        return as_input - softplus(occupancies + link.control_odds)


@functools.cache
def _letter_mixing(letters: int) -> np.ndarray:
    """It turns independent shifts into ones of the same variance, in which like residues move together."""
    if letters == DNA.size:
        return np.eye(letters)
    rho = parameters.RESIDUE_CORRELATION
    covariance = (1 - rho) * np.eye(letters) + rho * np.corrcoef(BLOSUM62)
    return np.linalg.cholesky(covariance).T


def with_rarity(backend: Backend, training: Labelled, fit: ContrastFit) -> ContrastFit:
    """With u centred on the odds of a site where the labels are high, or a rare motif would be blurred."""
    occupancies = log_occupancies(backend, training.texts, fit.pwm)

    def log_likelihood(log_u: float) -> float:
        """Equation 5, for gamma = u / (1 + u)."""
        by_sequence = softplus(occupancies + log_u) - math.log1p(math.exp(log_u))
        return round(training.labels @ by_sequence, 6)

    return fit._replace(log_u_centre=max(parameters.LOG_U_CENTRES, key=log_likelihood))


def fitted(backend: Backend, training: Labelled, fit: ContrastFit, evaluations: int) -> ContrastFit:
    """It goes on from `fit`, for at most so many passes over the sequences."""
    objective = _Objective(backend, training, fit)
    start = np.append(fit.link_shifts, fit.shifts) / objective.scales
    point, value = maximise(objective, start, evaluations, _CONVERGED_NATS)
    return objective.fit_at(point)._replace(gain=round(BITS * value / objective.dispersion, 6))


class _Objective:
    """Of the parameters in units of their rough standard errors, which is what L-BFGS needs."""

    def __init__(self, backend: Backend, training: Labelled, fit: ContrastFit) -> None:
        self._backend = backend
        self._training = training
        self._fit = fit
        logits = training.null_logits
        self._null_log_likelihood = training.labels @ logits - softplus(logits).sum()
        variances = logistic(logits) * logistic(-logits) + 1e-9
        self._mean_logit = float(np.average(logits, weights=variances))

        is_protein = len(fit.frequencies) > 4
        of_background, of_conserved = (
            parameters.PROTEIN_SHIFT_SPREADS if is_protein else parameters.SHIFT_SPREADS
        )
        bits = relative_entropies(fit.seed, fit.frequencies)
        by_column = np.interp(bits, [0, 1], [of_background, of_conserved])
        spreads = np.append(parameters.LINK_SPREADS, by_column.repeat(len(fit.frequencies)))
        total = variances.sum()
        self.dispersion = dispersion(training.labels, logistic(logits))
        self._precisions = self.dispersion * spreads**-2.0
        of_sites = _SITE_INFORMATION * total
        of_null_weight = variances @ (logits - self._mean_logit) ** 2
        of_ceiling = of_sites * parameters.LINK_CEILING_NATS**2  # a strong site's logit is h
        of_link = [total, of_null_weight, of_sites, of_ceiling]
        information = np.append(of_link, of_sites * fit.seed * (1 - fit.seed))
        self.scales = 1 / np.sqrt(self._precisions + information)

    def fit_at(self, point: np.ndarray) -> ContrastFit:
        bounded = (point * self.scales).clip(-12, 12)
        link_shifts, shifts = np.split(bounded, [_LINK_PARAMETERS])
        return self._fit._replace(
            shifts=shifts.reshape(self._fit.seed.shape), link_shifts=link_shifts
        )

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        fit = self.fit_at(point)
        link = fit.link(self._mean_logit)
        sums = contrast_gradient(self._backend, self._training, fit.pwm, link)
        totals, by_score = (it / (1 << contrast.SUM_SHIFT) for it in sums)

        # The chain rule, through the unknown letter's score and then each column's normalisation.
        by_known = by_score[:, :-1] + by_score[:, -1:] * fit.frequencies
        by_log_weight = by_known - by_known.sum(axis=1, keepdims=True) * fit.box
        by_shift = by_log_weight @ _letter_mixing(len(fit.frequencies)).T
        by_intercept = totals[contrast.BY_INTERCEPT]
        by_control_odds = totals[contrast.BY_CONTROL_ODDS]
        by_link = [
            by_intercept,
            totals[contrast.BY_NULL_WEIGHT] - self._mean_logit * by_intercept,
            totals[contrast.BY_INPUT_ODDS] + by_control_odds,
            by_control_odds * (link.control_odds - link.input_odds),
        ]
        shifts = point * self.scales
        log_prior = -self._precisions @ shifts**2 / 2
        value = totals[contrast.LOG_LIKELIHOOD] - self._null_log_likelihood + log_prior
        gradient = np.append(by_link, by_shift) - self._precisions * shifts
        return value, gradient * self.scales
