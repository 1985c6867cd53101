"""The matches of a word that overlaps itself, such as AATAAA, come in clumps, so fewer sequences have one.

This approximates that for a structured model, to the first order in the chance of a match.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.stats.background import Background

MISMATCH = 1 - np.eye(4, dtype=np.int32)
NARROW_GAP = 8  # lengths of a gap, up to which corrections of the first order hold
_MOST_SHIFT = 5  # beyond it, matches count as independent
_LEAST_SIZE = 0.6  # a common word that cannot overlap itself is spread more evenly than at random


class Clumps(NamedTuple):
    """[word]"""

    rate: np.ndarray  # at one place
    sizes: np.ndarray  # the mean number of matches
    holes: np.ndarray  # the mean number of places within one that are no match

    @classmethod
    def of(
        cls, background: Background, words: np.ndarray, by_errors: np.ndarray, errors: float
    ) -> "Clumps":
        """`by_errors` is [word, errors] the chance of a match. Clumps are judged at so many `errors`."""
        fits = by_errors.cumsum(axis=1).clip(1e-300)
        excess = np.zeros((len(words), _MOST_SHIFT))
        for whole in {math.floor(errors), math.ceil(errors)}:
            weight = 1 - abs(whole - errors)
            excess += weight * _excess_by_shift(background, words, whole, fits[:, whole])
        # As in the waiting times of Guibas and Odlyzko (1981).
        sizes = (1 + excess.sum(axis=1)).clip(_LEAST_SIZE)
        return cls(fits[:, -1] / sizes, sizes, excess.clip(0) @ np.arange(_MOST_SHIFT))

    def take(self, words: np.ndarray) -> "Clumps":
        return Clumps._make(it[words] for it in self)

    def partners(self, following: "Clumps", gap_lengths: int) -> np.ndarray:
        """Return the sites for each of these clumps: m (1 - e^-x) / x, if it has m of the `following` in reach.

        x discounts the partners beyond one, and across a narrow gap those that an earlier clump has too.
        """
        holes = (self.holes + following.holes) * (1 - 1 / gap_lengths)  # a fixed gap bridges none
        tries = gap_lengths + self.sizes + following.sizes - 2 + holes
        shared_tries = min(gap_lengths - 1, NARROW_GAP) / 2
        x = ((tries - 1).clip(0) * following.rate + shared_tries * self.rate).clip(1e-12)
        return np.asarray(tries * following.rate * -np.expm1(-x) / x)


def _excess_by_shift(
    background: Background, words: np.ndarray, errors: int, fits: np.ndarray
) -> np.ndarray:
    """[word, shift - 1] the chance of a second match at that shift, given the first, less the chance `fits` of any."""
    length = words.shape[1]
    # A penalty has the first match's errors in this unit, and the second's in ones.
    base = length + 1
    excess = np.zeros((len(words), _MOST_SHIFT))
    for shift in range(1, min(_MOST_SHIFT + 1, length)):
        differences = (words[:, shift:] != words[:, :-shift]).sum(axis=1)
        # The others can hardly match twice.
        periodic = np.flatnonzero(differences <= min(2 * errors, errors + 1))
        mismatches = MISMATCH[words[periodic]]
        penalties = np.zeros((len(periodic), length + shift, 4), np.int32)
        penalties[:, :length] = base * mismatches
        penalties[:, shift:] += mismatches
        chances = background.penalty_chances(penalties, base * (errors + 1) - 1)
        both = chances.reshape(-1, errors + 1, base)[:, :, : errors + 1].sum(axis=(1, 2))
        excess[periodic, shift - 1] = both / fits[periodic]
        excess[:, shift - 1] -= fits
    return excess
