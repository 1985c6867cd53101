"""How many models chance would put in a list, and so each model's E-value.

At a high quorum nearly all of them are among the few that the background favours. An even sample of the
models would miss those, so this one is drawn by importance sampling.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.engines.structured.significance import ModelChance
from gpumotif.model.template import Shape
from gpumotif.stats.background import Background
from gpumotif.stats.p_values import log10_sum

# Equally many models are drawn with the background's probabilities raised to each of these powers.
_POWERS = np.array([0, 1, 2, 4, 8])
_DRAWS = 1_000  # for each power, shared among the shapes
_FEWEST_DRAWS = 8
_LN_10 = math.log(10)


class ChanceModels(NamedTuple):
    """A sample of the models, with the least likely to reach the quorum first."""

    log10_weights: np.ndarray  # how many models each stands for
    log10_tails: np.ndarray  # its chance of reaching the quorum

    @classmethod
    def of(
        cls, each: Sequence[ModelChance], background: Background, quorum: int, both_strands: bool
    ) -> "ChanceModels":
        """`each` has one for each shape. On both strands, a model and its reverse complement are listed as one."""
        rng = np.random.default_rng(0)
        draws = max(_DRAWS // len(each), _FEWEST_DRAWS)
        shapes = {it.shape for it in each}
        log10_weights = []
        log10_tails = []
        for chance in each:
            models, own_weights = _drawn(rng, chance.shape, background, draws)
            is_paired = both_strands and chance.shape.mirrored() in shapes
            log10_weights.append(own_weights - math.log10(1 + is_paired))
            log10_tails.append(chance.log10_p_values(models, np.full(len(models), quorum)))
        tails = np.concatenate(log10_tails).clip(-1e6)
        order = np.argsort(tails, kind="stable")
        return cls(np.concatenate(log10_weights)[order], tails[order])

    @property
    def log10_count(self) -> float:
        return log10_sum(self.log10_weights + self.log10_tails)

    def log10_e_values(self, log10_p: np.ndarray) -> np.ndarray:
        """Return E = the sum over all models of min(p, the model's chance of reaching the quorum).

        That is how many would be listed with so small a p-value. It is at least p, for the model itself.
        """
        weights = _LN_10 * self.log10_weights
        of_rarer = np.logaddexp.accumulate([-np.inf, *(weights + _LN_10 * self.log10_tails)])
        commoner = np.logaddexp.accumulate([-np.inf, *weights[::-1]])[::-1]
        rarer = self.log10_tails.searchsorted(log10_p)
        e_values = np.logaddexp(of_rarer[rarer], commoner[rarer] + _LN_10 * log10_p)
        return np.maximum(e_values / _LN_10, log10_p).round(6)


def _drawn(
    rng: np.random.Generator, shape: Shape, background: Background, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return models [model, column], and log10 of their weights: 1 / (the mixture's density), scaled to all models."""
    after_a_letter = background.at_order(min(background.order, 1)).chain.transitions
    # [previous letter, or 4 at the start of a box][letter]
    chain = np.vstack([np.broadcast_to(after_a_letter, (4, 4)), background.frequencies])
    sharpened = chain.clip(1e-9) ** _POWERS[:, None, None]
    sharpened /= sharpened.sum(axis=2, keepdims=True)
    powers = np.arange(len(_POWERS)).repeat(draws)
    log_densities = np.zeros((len(_POWERS), len(powers)))
    columns = []
    for length in shape.lengths:
        previous = np.full(len(powers), 4)
        for _ in range(length):
            bounds = sharpened[powers, previous, :3].cumsum(axis=1)
            letters = (rng.random((len(powers), 1)) >= bounds).sum(axis=1)
            log_densities += np.log(sharpened[:, previous, letters])
            columns.append(letters)
            previous = letters
    log10_weights = -np.logaddexp.reduce(log_densities) / _LN_10
    log10_weights += sum(shape.lengths) * math.log10(4) - log10_sum(log10_weights)
    return np.column_stack(columns).astype(np.uint8), log10_weights
