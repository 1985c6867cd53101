"""What a protein would have at each place without a motif.

That is its local composition, which in disordered regions is far from the average.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.finders.find.protein.residues import LETTERS, Components
from gpumotif.model.sequences import Sequences

PADDING = 64
_PULLS = (0.0, 1 / 400, 1 / 200, 1 / 100, 1 / 50)  # of each neighbour on the composition
_NEAREST, _MEMORY = 3, 1 - 1 / 24  # nearer letters are likely to be a site's own
_LOW_WINDOW, _LOW_BITS = 12, 1.9  # the entropy of a stretch of low complexity


@dataclass(frozen=True, eq=False)
class ModelledProteins:
    sequences: Sequences
    frequencies: np.ndarray
    pull: float
    codes: np.ndarray  # padded
    log_chances: np.ndarray  # [position] of its letter, likewise

    @classmethod
    def of(cls, sequences: Sequences, given: np.ndarray | None) -> "ModelledProteins":
        counts = sequences.letter_counts() + 5.0
        frequencies = counts / counts.sum() if given is None else given.clip(1e-6)
        codes = np.pad(sequences.codes, PADDING, constant_values=LETTERS)
        starts, trials = sequences.starts + PADDING, []
        for pull in _PULLS if given is None else _PULLS[:1]:
            log_chances, state = np.zeros(len(codes)), np.zeros(LETTERS + 1)
            _predict(codes, starts, frequencies, pull, state, np.zeros(len(codes)), log_chances)
            trials.append(cls(sequences, frequencies, pull, codes, log_chances))
        return max(trials, key=lambda it: round(it.log_chances.sum() - 2 * bool(it.pull), 6))

    def without(self, hidden: np.ndarray) -> "ModelledProteins":
        sequences = self.sequences.masked(hidden)
        codes = np.pad(sequences.codes, PADDING, constant_values=LETTERS)
        return ModelledProteins(sequences, self.frequencies, self.pull, codes, self.log_chances)

    @cached_property
    def starts(self) -> np.ndarray:
        return self.sequences.starts + PADDING

    @cached_property
    def clear(self) -> np.ndarray:
        """[position] letters before the next ambiguous one."""
        places = np.arange(len(self.codes))
        breaks = np.flatnonzero(self.codes == LETTERS)
        return (breaks[breaks.searchsorted(places)] - places).clip(max=255).astype(np.uint8)

    @cached_property
    def components(self) -> Components:
        return Components.around(self.frequencies)

    @cached_property
    def letters(self) -> int:
        return int(np.count_nonzero(self.clear))

    def __str__(self) -> str:
        return "the residues' frequencies" + (", with local composition" if self.pull else "")


@kernel
def _predict(
    codes: np.ndarray,
    starts: np.ndarray,
    frequencies: np.ndarray,
    pull: float,
    recent: np.ndarray,
    totals: np.ndarray,
    out: np.ndarray,
) -> None:
    """The neighbours on each side are added up in a pass of their own."""
    for sequence in range(len(starts) - 1):
        first, length = starts[sequence], starts[sequence + 1] - starts[sequence] - 1
        for backwards in range(2):
            recent[:] = 0.0
            for step in range(length):
                at = first + (length - 1 - step if backwards else step)
                total = 0.0
                if step >= _NEAREST:
                    recent[codes[at + _NEAREST if backwards else at - _NEAREST]] += pull
                for letter in range(LETTERS):
                    recent[letter] *= _MEMORY
                    total += recent[letter]
                out[at] += recent[codes[at]]
                totals[at] += total
        for at in range(first, first + length):
            is_letter = codes[at] < LETTERS
            out[at] = (
                math.log((out[at] + frequencies[codes[at]]) / (totals[at] + 1))
                if is_letter
                else 0.0
            )


def low_complexity(codes: np.ndarray) -> np.ndarray:
    """The letters of stretches that have very few kinds of residue."""
    if len(codes) < _LOW_WINDOW:
        return np.zeros(len(codes), bool)
    shares = np.arange(_LOW_WINDOW + 1) / _LOW_WINDOW
    bits, window = -shares * np.log2(shares.clip(1e-9)), np.ones(_LOW_WINDOW, np.uint8)
    counts = (np.convolve((codes == it).view(np.uint8), window, "valid") for it in range(LETTERS))
    is_whole = np.convolve((codes == LETTERS).view(np.uint8), window, "valid") == 0
    is_low = is_whole & (sum(bits[own] for own in counts) < _LOW_BITS)
    return np.convolve(is_low.view(np.uint8), window) > 0
