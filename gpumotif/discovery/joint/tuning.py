"""The last steps of the fit, which tune all the matrices to predict the labels (docs/model.md, equation 23)."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from gpumotif.compute.competition import FLANK
from gpumotif.compute.real import BITS
from gpumotif.discovery import effort
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.mixture import Expectation, JointMotif, Mixture, for_each
from gpumotif.discovery.joint.null import Null
from gpumotif.model import parameters
from gpumotif.model.alphabet import DNA
from gpumotif.model.blosum import BLOSUM62
from gpumotif.model.motif_model import Widths, best_run, relative_entropies, with_background_columns
from gpumotif.model.threads import each
from gpumotif.stats.regression import regress

_LONGEST_STEP = 1.0  # in ln theta
_LONGEST_RATE_STEP = 0.5  # in ln lambda
_MOMENTUM = 0.3
# The part of the sites' information that a motif's coefficient leaves to its rate.
_RATE_INFORMATION = 0.3


def tuned(
    mixture: Mixture, labelled: LabelledSequences, motifs: Sequence[JointMotif], widths: Widths
) -> list[JointMotif]:
    """Return the motifs after Fisher scoring. One with gaps only competes, and stays as it is."""
    current = list(motifs)
    fits = {
        number: _MatrixFit(motif, labelled.mean_length)
        for number, motif in enumerate(motifs)
        if len(motif.boxes) == 1
    }
    models = {it.contrast: _LabelModel(labelled.contrasts[it.contrast].null) for it in motifs}
    for _ in range(effort.TUNING_STEPS if fits else 0):
        for number, fit in fits.items():
            current[number] = fit.motif
        expectations = mixture.expect(current)
        for model in models.values():
            model.refit(expectations)
        scores = each(lambda at: models[current[at].contrast].score(at), range(len(current)))
        counted = mixture.expect(current, [weights for weights, _ in scores])
        for number, fit in fits.items():
            fit.step(counted[number].counts[FLANK:-FLANK], information=scores[number][1])
    for number, fit in fits.items():
        current[number] = _trimmed(fit.motif, widths)
    return current


class _LabelModel:
    """The logistic regression of one column of labels on the null's terms and on every motif's affinity."""

    def __init__(self, null: Null) -> None:
        self._covariates = null.covariates
        self._labels = null.labels.as_probabilities()
        mean = self._labels.values.mean()
        # phi: graded labels stray less than 0s and 1s would, so each says more than its likelihood claims.
        dispersion = self._labels.values.var() / max(mean * (1 - mean), 1e-9)
        self._dispersion = max(dispersion, parameters.MIN_DISPERSION)
        self._coefficients: np.ndarray | None = None

    def refit(self, expectations: Sequence[Expectation]) -> None:
        affinities = np.array(for_each(attrgetter("affinities"), expectations))
        precision = parameters.AFFINITY_PRECISION * self._labels.scale
        covariates = self._covariates.adding(affinities, precision)
        self._fit = regress(covariates, self._labels, self._coefficients)
        self._coefficients = self._fit.coefficients
        self._effects = self._coefficients[-len(expectations) :]
        self._expectations = expectations

    def score(self, motif: int) -> tuple[np.ndarray, float]:
        """Return the weight of each sequence's site in the gradient, and the sites' Fisher information."""
        seen = self._expectations[motif]
        # A motif may not turn against its direction.
        slopes = max(self._effects[motif], 0) * seen.affinity_slopes
        residuals = self._labels.values - self._fit.means
        information = self._fit.variances @ (slopes * seen.posteriors) ** 2
        return (slopes * residuals / self._dispersion).astype(
            np.float32
        ), information / self._dispersion


class _MatrixFit:
    """One motif's shifts in ln theta and ln lambda, under normal priors around where it began."""

    def __init__(self, motif: JointMotif, sequence_length: float) -> None:
        frequencies = motif.frequencies
        # No site may hang over an end, so a short read has little room for flanks.
        flank = int(np.clip((sequence_length - len(motif.columns)) // 2, 0, FLANK))
        blur = parameters.TUNING_BLUR
        blurred = (1 - blur) * motif.columns + blur * frequencies
        self._centre = with_background_columns(blurred, frequencies, flank, flank)
        self._start = self.motif = replace(motif, boxes=[self._centre])
        is_nucleic = len(frequencies) == DNA.size
        spreads = parameters.SHIFT_SPREADS if is_nucleic else parameters.PROTEIN_SHIFT_SPREADS
        by_column = np.interp(relative_entropies(self._centre, frequencies), [0, 1], spreads)
        self._precisions = _letter_precision(len(frequencies)) / by_column[:, None, None] ** 2
        self._shifts = np.zeros(self._centre.shape)
        self._velocity = np.zeros(self._centre.shape)
        self._rate_shift = 0.0

    def step(self, counts: np.ndarray, information: float) -> None:
        """Take a Newton step in each column, whose curvature is that of so many plain sites."""
        box = self.motif.columns
        totals = counts.sum(axis=1, keepdims=True)
        gradient = counts - totals * box - self._prior_gradient()
        multinomial = box[:, :, None] * (np.eye(box.shape[1]) - box[:, None])
        curvature = information * multinomial + self._precisions
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        self._velocity = step.clip(-_LONGEST_STEP, _LONGEST_STEP) + _MOMENTUM * self._velocity
        self._shifts += self._velocity

        rate_precision = parameters.RATE_SHIFT_SPREAD**-2
        rate_gradient = totals.mean() - rate_precision * self._rate_shift
        rate_step = rate_gradient / (_RATE_INFORMATION * information + rate_precision)
        self._rate_shift += float(np.clip(rate_step, -_LONGEST_RATE_STEP, _LONGEST_RATE_STEP))

        # Laplace's approximation: (shifts' P shifts + ln det curvature - ln det P) / 2
        narrowing = np.linalg.slogdet(curvature)[1] - np.linalg.slogdet(self._precisions)[1]
        occam_nats = ((self._shifts * self._prior_gradient()).sum() + narrowing.sum()) / 2
        unscaled = self._centre * np.exp(self._shifts)
        self.motif = replace(
            self._start,
            boxes=[unscaled / unscaled.sum(axis=1, keepdims=True)],
            log2_rate=self._start.log2_rate + BITS * self._rate_shift,
            tuning_bits=BITS * occam_nats,
        )

    def _prior_gradient(self) -> np.ndarray:
        return np.einsum("kab,kb->ka", self._precisions, self._shifts)


@functools.cache
def _letter_precision(letters: int) -> np.ndarray:
    """Invert the correlation of a column's shifts, in which like residues move together."""
    if letters == DNA.size:
        return np.eye(letters)
    rho = parameters.RESIDUE_CORRELATION
    return np.linalg.inv((1 - rho) * np.eye(letters) + rho * np.corrcoef(BLOSUM62))


def _trimmed(motif: JointMotif, widths: Widths) -> JointMotif:
    bits = relative_entropies(motif.columns, motif.frequencies)
    kept = best_run(bits - parameters.TUNED_FLANK_MIN_BITS, *widths)
    return replace(motif, boxes=[motif.columns[kept]])
