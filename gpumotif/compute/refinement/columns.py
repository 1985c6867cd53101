"""What a motif's columns look like, before its sites are seen; and so which columns belong to it.

A column is of one of five kinds, and the kinds along a motif are a Markov chain. So a run of
conserved columns is cheap, as is a spacer, and a flank is judged as a whole. The figures are
those of JASPAR's 2,346 matrices (`python -m bench.column_prior`), except that JASPAR trims its
flanks and cannot tell a blank column from a faint one.

An (l, d) motif is not like those: its errors are spread evenly, so it has a prior of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import MAX_WIDTH
from gpumotif.compute.native import inline
from gpumotif.compute.real import BITS, exp, log, log_gamma

MIN_WIDTH = 4
KINDS = 5
_FAINT, _BLANK = 3, 4


class Kinds(NamedTuple):
    favouring: tuple[tuple[float, float], ...]  # Dirichlet weights of the favourite and each other
    shares: tuple[float, ...]
    moves: tuple[tuple[float, ...], ...]  # from each kind and the start, to each kind and the end


NATURAL = Kinds(
    favouring=((80, 0.15), (30, 1.0), (4.8, 0.77)),  # fixed, strong and loose
    shares=(0.28, 0.24, 0.36, 0.06, 0.06),
    moves=(
        (0.58, 0.10, 0.24, 0.03, 0.01, 0.04),
        (0.12, 0.56, 0.20, 0.05, 0.01, 0.06),
        (0.19, 0.13, 0.41, 0.13, 0.01, 0.13),
        (0.03, 0.05, 0.22, 0.45, 0.04, 0.21),
        (0.08, 0.08, 0.12, 0.12, 0.60, 0.00),
        (0.11, 0.14, 0.45, 0.30, 0.00, 0.00),
    ),
)
EVEN = Kinds(
    favouring=((172, 9.3), (160, 13.3), (146, 18.0)),  # with 14%, 20% and 27% of errors
    shares=(1 / 3, 1 / 3, 1 / 3, 0.0, 0.0),
    moves=(
        (0.9, 0.0, 0.0, 0.0, 0.0, 0.1),
        (0.0, 0.9, 0.0, 0.0, 0.0, 0.1),
        (0.0, 0.0, 0.9, 0.0, 0.0, 0.1),
        (0.0,) * 6,
        (0.0,) * 6,
        (0.02, 0.02, 0.02, 0.0, 0.0, 0.0),  # few motifs are of this sort
    ),
)
_FAINT_STRENGTH = 12
# How much commoner each width is, from 1 on, than that chain alone would make it.
_WIDTHS = (1, 1, 1, 0.02, 0.15, 0.8, *[2.0] * (MAX_WIDTH - 6))
# No background is exact, and with enough sites its flaws would pay for any column.
MISFIT = 0.02  # bits a site


class ColumnPrior(NamedTuple):
    frequencies: np.ndarray
    log_frequencies: np.ndarray
    favouring: np.ndarray  # [kind, (favourite, other)]
    faint: np.ndarray  # [letter]
    log_scales: np.ndarray  # [kind] one over its normalising constant
    shares: np.ndarray  # [kind]
    moves: np.ndarray
    widths: np.ndarray

    @classmethod
    def around(cls, frequencies: np.ndarray, kinds: Kinds) -> "ColumnPrior":
        faint = _FAINT_STRENGTH * frequencies
        alphas = [*([most, other, other, other] for most, other in kinds.favouring), faint]
        scales = [math.lgamma(sum(alpha)) - sum(map(math.lgamma, alpha)) for alpha in alphas]
        arrays = (kinds.favouring, faint, scales, kinds.shares, kinds.moves, _WIDTHS)
        return cls(frequencies, np.log(frequencies), *map(np.array, arrays))


@inline
def weigh_column(
    counts: np.ndarray, prior: ColumnPrior, chances: np.ndarray, mean: np.ndarray, terms: np.ndarray
) -> float:
    """Fill in the counts' posterior mean, and their Bayes factor under each kind over the number
    whose natural logarithm is returned. `terms` is room for a row of each kind."""
    total = as_background = 0.0
    for letter in range(4):
        total += counts[letter]
        as_background += counts[letter] * prior.log_frequencies[letter]
    as_background += total * MISFIT / BITS

    faint = prior.log_scales[_FAINT] - as_background - log_gamma(total + _FAINT_STRENGTH)
    for letter in range(4):
        faint += log_gamma(counts[letter] + prior.faint[letter])
    top = max(faint, 0.0)
    for kind in range(_FAINT):
        most, other = prior.favouring[kind, 0], prior.favouring[kind, 1]
        common = prior.log_scales[kind] - as_background - log_gamma(total + most + 3 * other)
        for letter in range(4):
            as_other = log_gamma(counts[letter] + other)
            terms[kind, letter] = log_gamma(counts[letter] + most) - as_other
            common += as_other
        for letter in range(4):
            terms[kind, letter] += common
            top = max(top, terms[kind, letter])

    chances[_FAINT], chances[_BLANK] = exp(faint - top), exp(-top)
    as_faint, as_blank = (
        prior.shares[_FAINT] * chances[_FAINT],
        prior.shares[_BLANK] * chances[_BLANK],
    )
    for letter in range(4):
        smoothed = (counts[letter] + prior.faint[letter]) / (total + _FAINT_STRENGTH)
        mean[letter] = as_faint * smoothed + as_blank * prior.frequencies[letter]
    for kind in range(_FAINT):
        most, other = prior.favouring[kind, 0], prior.favouring[kind, 1]
        weight, chances[kind] = prior.shares[kind] / (total + most + 3 * other), 0.0
        for letter in range(4):
            chance = exp(terms[kind, letter] - top) / 4
            chances[kind] += chance
            mean[letter] += weight * chance * (most - other)
        for letter in range(4):
            mean[letter] += weight * chances[kind] * (counts[letter] + other)
    whole = mean[0] + mean[1] + mean[2] + mean[3] + 4e-300
    for letter in range(4):
        mean[letter] = (mean[letter] + 1e-300) / whole
    return top


@inline
def weigh_windows(
    logs: np.ndarray, chances: np.ndarray, prior: ColumnPrior, belief: np.ndarray, out: np.ndarray
) -> None:
    """The log Bayes factor of a box of the first 1, 2, 3 and more columns: the forward algorithm."""
    scale, moves = 0.0, prior.moves
    for column in range(min(len(logs), MAX_WIDTH)):
        before, now, ending = belief[column & 1], belief[~column & 1], 1e-300
        for kind in range(KINDS):
            arriving = 0.0
            for earlier in range(KINDS):
                arriving += before[earlier] * moves[earlier, kind]
            now[kind] = (arriving if column else moves[KINDS, kind]) * chances[column, kind]
            ending += now[kind] * moves[kind, KINDS]
        scale += logs[column]
        out[column] = scale + log(ending * prior.widths[column])
