"""The letters at each end that nearly all distinct sequences have in common."""

from typing import NamedTuple

import numpy as np

from gpumotif.model.parameters import (
    PRIMER_AGREEMENT,
    PRIMER_MAX_LENGTH,
    PRIMER_MIN_BITS,
    SHARED_PRIMER_AGREEMENT,
)
from gpumotif.model.sequences import Sequences


class ConstantEnd(NamedTuple):
    inwards: np.ndarray  # its letters, from the outermost on
    is_start: bool
    bits: float  # of evidence that it is no chance

    @property
    def letters(self) -> np.ndarray:
        return self.inwards if self.is_start else self.inwards[::-1]

    def as_far_as_in(self, sequences: Sequences) -> "ConstantEnd":
        """Return those of its letters, from the outermost on, that most of these have too."""
        count = np.count_nonzero(sequences.lengths)
        for depth, letter in enumerate(self.inwards):
            column = sequences.codes[places_at(sequences, self.is_start, depth)]
            if np.count_nonzero(column == letter) <= SHARED_PRIMER_AGREEMENT * count:
                return self._replace(inwards=self.inwards[:depth])
        return self

    def site_starts(self, sequences: Sequences) -> np.ndarray:
        """Return its first position in each sequence that has at least three quarters of it."""
        width = len(self.inwards)
        firsts = sequences.starts[:-1] if self.is_start else sequences.starts[1:] - 1 - width
        firsts = firsts[sequences.lengths >= width]
        matches = sum(sequences.codes[firsts + at] == it for at, it in enumerate(self.letters))
        return firsts[4 * matches >= 3 * width]


def constant_ends(sequences: Sequences) -> list[ConstantEnd]:
    if not sequences.alphabet.is_nucleic:
        return []
    distinct = np.flatnonzero(~sequences.duplicates() & (sequences.lengths > 0))
    ends = (_constant_end(sequences, distinct, is_start) for is_start in (True, False))
    return [it for it in ends if it.bits > PRIMER_MIN_BITS]


def places_at(
    sequences: Sequences, is_start: bool, depth: int, chosen: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """Return the positions so many letters in from an end, in the chosen sequences that are that long."""
    places = sequences.starts[:-1] + depth if is_start else sequences.starts[1:] - 2 - depth
    return places[chosen][sequences.lengths[chosen] > depth]


def _constant_end(sequences: Sequences, chosen: np.ndarray, is_start: bool) -> ConstantEnd:
    letters = []
    bits = 0.0
    for depth in range(PRIMER_MAX_LENGTH):
        column = sequences.codes[places_at(sequences, is_start, depth, chosen)]
        counts = np.bincount(column, minlength=5)[:4]
        agreeing = counts.max()
        if agreeing <= PRIMER_AGREEMENT * len(chosen):
            break
        letters.append(counts.argmax())
        # Two bits for each read that agrees with the first, and four against for each that does not.
        bits += 2 * (agreeing - 1) - 4 * (len(chosen) - agreeing)
    return ConstantEnd(np.array(letters, np.uint8), is_start, bits)
