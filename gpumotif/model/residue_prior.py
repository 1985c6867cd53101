"""The prior on a column of a protein motif: a mixture of Dirichlet distributions (docs/model.md, section 10)."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.blosum import BLOSUM62
from gpumotif.model.parameters import PROTEIN_COMPONENTS, RESIDUE_CLASSES


class Components(NamedTuple):
    alphas: np.ndarray  # [component, letter]
    log_gammas: np.ndarray  # of those
    concentrations: np.ndarray  # [component]
    log_weights: np.ndarray  # [(linear motif, block), component]

    @classmethod
    def around(cls, frequencies: np.ndarray) -> "Components":
        substitutions = _normalised(frequencies * np.exp2(BLOSUM62 / 2))
        members = np.array([[it in one for it in PROTEIN.letters] for one in RESIDUE_CLASSES])
        classes = _normalised(members * np.sqrt(frequencies))
        centres = {  # each with its substitutions
            "residue": (np.eye(PROTEIN.size), substitutions),
            "class": (classes, _normalised(classes @ substitutions)),
            "background": (frequencies[None], frequencies[None]),
        }
        alphas = []
        weights = []
        for group in PROTEIN_COMPONENTS:
            own, substituted = centres[group.around]
            alphas.append(group.concentration * (group.own * own + group.substituted * substituted))
            weights.append(np.tile(np.array(group.weights) / len(own), (len(own), 1)))
        every = np.vstack(alphas)
        log_weights = np.log(np.vstack(weights).T).copy()
        return cls(every, np.vectorize(math.lgamma)(every), every.sum(axis=1), log_weights)


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)
