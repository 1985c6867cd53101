"""The background's probability of each letter, given those before it (docs/model.md, equations 1 and 2).

A Markov chain is tilted towards the composition of the last hundred letters or so. Beside it stand
hidden states for simple repeats: tracts rich in one letter, and tandems with a period of 2 to 4.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.mixture import PADDING, UNITS
from gpumotif.model.parameters import PIECE_LENGTH

REPEATS = 7
COMPOSITION = REPEATS  # the last of the settings
WHOLE_BIT = 1 << 20  # pieces' likelihoods are integers, so their order of addition is free


class Pieces(NamedTuple):
    codes: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, codes: np.ndarray, starts: np.ndarray) -> "Pieces":
        """Very long sequences are cut, which lets a GPU share them out and a piece have a site of its own."""
        cuts = [
            np.arange(starts[at] + PIECE_LENGTH, starts[at + 1] - PIECE_LENGTH, PIECE_LENGTH)
            for at in np.flatnonzero(np.diff(starts) > 3 * PIECE_LENGTH + 1)
        ]
        return cls(codes, np.sort(np.concatenate([starts, *cuts])))


class Predictor(NamedTuple):
    transitions: np.ndarray  # [context, letter]
    frequencies: np.ndarray
    # For each repeat, the chance at each letter that it begins; then kappa, the weight of local
    # composition. 0 leaves that part out.
    settings: np.ndarray


class Predictions(NamedTuple):
    context: np.ndarray  # as in `PaddedSequences`, and padded like it
    in_repeat: np.ndarray
    bits: float  # the log-likelihood of all the letters


def surprises(codes: np.ndarray, predictor: Predictor, predictions: Predictions) -> np.ndarray:
    """[position] -log2 P0 of its letter, or 0 if that is ambiguous."""
    in_context = np.diff(predictions.context)[PADDING : PADDING + len(codes)] / UNITS
    return np.where(codes < 4, in_context - np.log2(predictor.frequencies)[codes & 3], 0)


class Trials(NamedTuple):
    """Settings to choose, in stages: each tries some values, and the later stages keep the best."""

    changed: np.ndarray  # [stage, setting] whether the stage sets it
    values: np.ndarray  # [stage, trial] 0 comes first, and may fill a row
    penalty: int  # of any other value, in `WHOLE_BIT`s

    def chosen(self, likelihoods: np.ndarray) -> np.ndarray:
        """The settings that the likelihoods [stage, trial] of the first stages lead to."""
        stages = len(likelihoods)
        best = (likelihoods - self.penalty * (self.values[:stages] > 0)).argmax(axis=1)
        return self.values[np.arange(stages), best] @ self.changed[:stages]


@Operation
def predict(pieces: Pieces, predictor: Predictor, /) -> Predictions: ...


@Operation
def choose_settings(pieces: Pieces, predictor: Predictor, trials: Trials, /) -> np.ndarray:
    """Those with the best likelihood less their penalty. The predictor's own are not used."""
