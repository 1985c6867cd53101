"""Which amino acids are alike, and so what the columns of a protein motif look like."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.model.alphabet import PROTEIN

LETTERS = 20
# Henikoff and Henikoff (1992), in half bits and in the alphabet's order.
BLOSUM62 = np.array([
    [ 4,  0, -2, -1, -2,  0, -2, -1, -1, -1, -1, -2, -1, -1, -1,  1,  0,  0, -3, -2],
    [ 0,  9, -3, -4, -2, -3, -3, -1, -3, -1, -1, -3, -3, -3, -3, -1, -1, -1, -2, -2],
    [-2, -3,  6,  2, -3, -1, -1, -3, -1, -4, -3,  1, -1,  0, -2,  0, -1, -3, -4, -3],
    [-1, -4,  2,  5, -3, -2,  0, -3,  1, -3, -2,  0, -1,  2,  0,  0, -1, -2, -3, -2],
    [-2, -2, -3, -3,  6, -3, -1,  0, -3,  0,  0, -3, -4, -3, -3, -2, -2, -1,  1,  3],
    [ 0, -3, -1, -2, -3,  6, -2, -4, -2, -4, -3,  0, -2, -2, -2,  0, -2, -3, -2, -3],
    [-2, -3, -1,  0, -1, -2,  8, -3, -1, -3, -2,  1, -2,  0,  0, -1, -2, -3, -2,  2],
    [-1, -1, -3, -3,  0, -4, -3,  4, -3,  2,  1, -3, -3, -3, -3, -2, -1,  3, -3, -1],
    [-1, -3, -1,  1, -3, -2, -1, -3,  5, -2, -1,  0, -1,  1,  2,  0, -1, -2, -3, -2],
    [-1, -1, -4, -3,  0, -4, -3,  2, -2,  4,  2, -3, -3, -2, -2, -2, -1,  1, -2, -1],
    [-1, -1, -3, -2,  0, -3, -2,  1, -1,  2,  5, -2, -2,  0, -1, -1, -1,  1, -1, -1],
    [-2, -3,  1,  0, -3,  0,  1, -3,  0, -3, -2,  6, -2,  0,  0,  1,  0, -3, -4, -2],
    [-1, -3, -1, -1, -4, -2, -2, -3, -1, -3, -2, -2,  7, -1, -2, -1, -1, -2, -4, -3],
    [-1, -3,  0,  2, -3, -2,  0, -3,  1, -2,  0,  0, -1,  5,  1,  0, -1, -2, -2, -1],
    [-1, -3, -2,  0, -3, -2,  0, -3,  2, -2, -1,  0, -2,  1,  5, -1, -1, -3, -3, -2],
    [ 1, -1,  0,  0, -2,  0, -1, -2,  0, -2, -1,  1, -1,  0, -1,  4,  1, -2, -3, -2],
    [ 0, -1, -1, -1, -2, -2, -2, -1, -1, -1, -1,  0, -1, -1, -1,  1,  5,  0, -2, -2],
    [ 0, -1, -3, -2, -1, -3, -3,  3, -2,  1,  1, -3, -2, -2, -3, -2,  0,  4, -3, -1],
    [-3, -2, -4, -3,  1, -2, -2, -3, -3, -2, -1, -4, -4, -2, -3, -3, -2, -3, 11,  2],
    [-2, -2, -3, -2,  3, -3,  2, -1, -2, -1, -1, -2, -3, -1, -2, -2, -2, -1,  2,  7],
])  # fmt: skip
# The classes that short linear motifs are written with.
_CLASSES = (
    "ST",
    "DE",
    "KR",
    "FY",
    "FWY",
    "ILV",
    "ILM",
    "ILMV",
    "FILMV",
    "AGS",
    "DEST",
    "ACFILMVWY",
)


class Components(NamedTuple):
    """A mixture of Dirichlet distributions, with a set of shares for each sort of motif."""

    alphas: np.ndarray  # [component, letter]
    log_gammas: np.ndarray  # of those
    totals: np.ndarray  # [component]
    log_shares: np.ndarray  # [(linear motif, family block), component]

    @classmethod
    def around(cls, frequencies: np.ndarray) -> "Components":
        def normalised(weights: np.ndarray) -> np.ndarray:
            return weights / weights.sum(axis=-1, keepdims=True)

        similar = normalised(frequencies * np.exp2(BLOSUM62 / 2))
        members = np.array([[letter in group for letter in PROTEIN.letters] for group in _CLASSES])
        classes = normalised(members * np.sqrt(frequencies))
        # Each with its share of the columns of a linear motif, and of a block.
        kinds = [
            (20 * (0.96 * np.eye(LETTERS) + 0.04 * similar), 0.50, 0.15),  # one residue
            (8 * (0.45 * np.eye(LETTERS) + 0.55 * similar), 0.12, 0.25),  # mostly one
            (8 * (0.96 * classes + 0.04 * normalised(classes @ similar)), 0.25, 0.10),
            (10 * (0.5 * classes + 0.5 * normalised(classes @ similar)), 0.08, 0.20),
            (10 * similar, 0.03, 0.20),
            (8 * frequencies[None], 0.02, 0.10),  # faint
        ]
        alphas = np.vstack([alphas for alphas, *_ in kinds])
        shares = np.vstack(
            [np.tile(np.array(both) / len(own), (len(own), 1)) for own, *both in kinds]
        )
        return cls(
            alphas, np.vectorize(math.lgamma)(alphas), alphas.sum(axis=1), np.log(shares.T).copy()
        )
