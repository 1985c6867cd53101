"""The background of protein (equation 3): local composition, which in disordered regions is far from the average."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.parameters import (
    PROTEIN_COMPOSITION_DECAY,
    PROTEIN_COMPOSITION_PENALTY_NATS,
    PROTEIN_COMPOSITION_SKIP,
    PROTEIN_COMPOSITION_WEIGHTS,
    PROTEIN_PSEUDOCOUNT,
)
from gpumotif.model.sequences import Sequences

_LETTERS = PROTEIN.size


class ProteinBackground(NamedTuple):
    frequencies: np.ndarray
    composition_weight: float  # kappa
    # [position] ln P0 of its residue, in the sequences that it was fitted to
    log_probabilities: np.ndarray

    @property
    def order(self) -> int:
        return 0

    def __str__(self) -> str:
        plain = "the residues' frequencies"
        return f"{plain}, with local composition" if self.composition_weight else plain


def fit_protein_background(proteins: Sequences, given: np.ndarray | None) -> ProteinBackground:
    """Frequencies that are `given` are used as they are."""
    counts = proteins.letter_counts() + PROTEIN_PSEUDOCOUNT
    frequencies = counts / counts.sum() if given is None else given.clip(1e-6)

    def with_weight(weight: float) -> ProteinBackground:
        totals, logs = np.zeros((2, len(proteins.codes)))
        recent = np.zeros(_LETTERS + 1)
        _predict(proteins.codes, proteins.starts, frequencies, weight, recent, totals, logs)
        return ProteinBackground(frequencies, weight, logs)

    def penalised_likelihood(background: ProteinBackground) -> float:
        penalty = PROTEIN_COMPOSITION_PENALTY_NATS * bool(background.composition_weight)
        return round(background.log_probabilities.sum() - penalty, 6)

    weights = PROTEIN_COMPOSITION_WEIGHTS if given is None else (0.0,)
    return max(map(with_weight, weights), key=penalised_likelihood)


@kernel
def _predict(
    codes: np.ndarray,
    starts: np.ndarray,
    frequencies: np.ndarray,
    weight: float,
    recent: np.ndarray,
    totals: np.ndarray,
    out: np.ndarray,
) -> None:
    """The neighbours on each side are added up in a pass of their own."""
    for sequence in range(len(starts) - 1):
        first = starts[sequence]
        length = starts[sequence + 1] - first - 1
        for backwards in range(2):
            recent[:] = 0.0
            behind = PROTEIN_COMPOSITION_SKIP if backwards else -PROTEIN_COMPOSITION_SKIP
            for step in range(length):
                at = first + (length - 1 - step if backwards else step)
                if step >= PROTEIN_COMPOSITION_SKIP:
                    recent[codes[at + behind]] += weight
                total = 0.0
                for letter in range(_LETTERS):
                    recent[letter] *= PROTEIN_COMPOSITION_DECAY
                    total += recent[letter]
                out[at] += recent[codes[at]]
                totals[at] += total
        for at in range(first, first + length):
            if codes[at] < _LETTERS:
                out[at] = math.log((out[at] + frequencies[codes[at]]) / (totals[at] + 1))
            else:
                out[at] = 0.0
