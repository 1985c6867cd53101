"""A matrix's columns from their counts, under the priors of docs/model.md, sections 4 and 10."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.compute.real import BITS, log_gamma
from gpumotif.model import parameters
from gpumotif.model.alphabet import DNA
from gpumotif.model.residue_prior import Components


class Posterior(NamedTuple):
    columns: np.ndarray  # [column, letter] the mean
    log_bayes_factors: np.ndarray  # [column] in bits, against the background


class ColumnMixture(NamedTuple):
    """A mixture of Dirichlet distributions and the background itself."""

    frequencies: np.ndarray
    alphas: np.ndarray  # [component, letter]
    log_weights: np.ndarray  # [component], and then the background's

    @classmethod
    def around(cls, frequencies: np.ndarray) -> "ColumnMixture":
        if len(frequencies) != DNA.size:
            components = Components.around(frequencies)
            conserved = parameters.PROTEIN_SHAPES[0].conserved
            weights = np.append(conserved * np.exp(components.log_weights[0]), 1 - conserved)
            return cls(frequencies, components.alphas, np.log(weights))
        hmm = parameters.JASPAR_COLUMNS
        favouring = [np.where(np.eye(DNA.size), most, other) for most, other in hmm.favouring]
        alphas = np.vstack([*favouring, parameters.WEAK_CONCENTRATION * frequencies])
        *of_favouring, weak, background = hmm.weights
        weights = np.append(np.repeat(of_favouring, DNA.size) / DNA.size, [weak, background])
        return cls(frequencies, alphas, np.log(weights))

    def posterior(self, counts: np.ndarray) -> Posterior:
        """Equations 7 and 13, for counts [column, letter]."""
        updated = counts[:, None] + self.alphas  # [column, component, letter]
        as_background = counts @ np.log(self.frequencies)
        log_factors = _log_beta(updated) - _log_beta(self.alphas) - as_background[:, None]
        log_terms = np.pad(log_factors, ((0, 0), (0, 1))) + self.log_weights
        top = log_terms.max(axis=1, keepdims=True)
        terms = np.exp(log_terms - top)
        totals = terms.sum(axis=1, keepdims=True)
        means = updated / updated.sum(axis=2, keepdims=True)
        columns = np.einsum("kc,kca->ka", terms[:, :-1], means) + terms[:, -1:] * self.frequencies
        return Posterior(columns / totals, BITS * (top + np.log(totals))[:, 0])


def _log_beta(alphas: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    rows = alphas.reshape(-1, alphas.shape[-1])
    logs = np.empty(len(rows))
    _fill_log_betas(rows, logs)
    return logs.reshape(alphas.shape[:-1])


@kernel
def _fill_log_betas(rows: np.ndarray, logs: np.ndarray) -> None:
    for row in range(len(rows)):
        total = of_each = 0.0
        for alpha in rows[row]:
            total += alpha
            of_each += log_gamma(alpha)
        logs[row] = of_each - log_gamma(total)
