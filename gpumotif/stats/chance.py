"""How likely a motif is to reach its support in random sequences of the input's lengths."""

import itertools
import math
from functools import cached_property

import numpy as np

from gpumotif.model.sequences import Sequences
from gpumotif.stats.p_values import log10_binomial_tail, log10_sum, log_factorial

_LENGTH_GROUPS = 32


def composition(sequences: Sequences, both_strands: bool) -> np.ndarray:
    """Letter frequencies, none of them zero."""
    counts = sequences.letter_counts() + 0.5
    counts = counts + counts[::-1] if both_strands else counts
    return np.asarray(counts / counts.sum())


def mismatch_distribution(matches: np.ndarray, most: int) -> np.ndarray:
    """From each column's chance of a match [motif, column] to [motif, mismatches up to `most`]."""
    chances = np.zeros((most + 1, len(matches)))
    chances[0] = 1
    for match in matches.T:
        chances[1:] = chances[1:] * match + chances[:-1] * (1 - match)
        chances[0] *= match
    return chances.T


def chance_of_a_site(per_window: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """The chance that a sequence has a site, averaged over sequences with these many windows.

    A binomial with this mean has a heavier tail than the true mixture, so p-values err high.
    """
    sizes, counts = np.unique(windows, return_counts=True)
    if len(sizes) > _LENGTH_GROUPS:
        groups = np.array_split(np.sort(windows), _LENGTH_GROUPS)
        sizes, counts = np.array([(group.mean(), len(group)) for group in groups]).T
    log_miss, total = np.log1p(-np.minimum(per_window, 1 - 1e-16)), np.zeros(per_window.shape)
    for size, count in zip(sizes, counts, strict=True):
        total -= count * np.expm1(size * log_miss)
    return total / len(windows)


class WordChance:
    """Significance of (l, d) motifs when letters are drawn independently at fixed frequencies."""

    def __init__(
        self, sequences: Sequences, length: int, mismatches: int, both_strands: bool
    ) -> None:
        self.frequencies = composition(sequences, both_strands)
        self._length, self._mismatches, self._strands = length, mismatches, 2 if both_strands else 1
        self._windows = sequences.window_counts(length)
        self.log10_motifs = length * math.log10(sequences.alphabet.size) - math.log10(self._strands)

    def log10_p_values(
        self, motifs: np.ndarray, support: np.ndarray, palindromes: np.ndarray
    ) -> np.ndarray:
        """For letter codes [motif, column]. A palindrome has one chance at each place, not two."""
        matches = self.frequencies[np.sort(motifs, axis=1)]  # sorted, so that anagrams tie exactly
        chances = self._per_sequence(matches, np.where(palindromes, 1, self._strands))
        return log10_binomial_tail(support, len(self._windows), chances)

    def log10_expected(self, quorum: int) -> float:
        """The number of motifs expected by chance, summed over compositions."""
        log10_words, chances = self._compositions
        return log10_sum(
            log10_words + log10_binomial_tail(quorum, len(self._windows), chances)
        ) - math.log10(self._strands)

    @cached_property
    def _compositions(self) -> tuple[np.ndarray, np.ndarray]:
        """How many words have each, and their chance of a site in a sequence.

        Amino acids are put in four classes of like frequency, to keep the compositions few.
        """
        classes = np.sort(self.frequencies).reshape(4, -1)
        bars = np.array(list(itertools.combinations(range(self._length + 3), 3)))
        counts = np.diff(bars, prepend=-1, append=self._length + 3) - 1
        columns = (np.arange(self._length)[None, :, None] >= counts.cumsum(axis=1)[:, None, :]).sum(
            axis=2
        )
        log_words = (
            log_factorial(self._length)
            - log_factorial(counts).sum(axis=1)
            + self._length * math.log(classes.shape[1])
        )
        return log_words / math.log(10), self._per_sequence(
            classes.mean(axis=1)[columns], self._strands
        )

    def _per_sequence(self, matches: np.ndarray, strands: np.ndarray | int) -> np.ndarray:
        per_window = mismatch_distribution(matches, self._mismatches).sum(axis=1)
        per_place = np.where(np.equal(strands, 2), per_window * (2 - per_window), per_window)
        return chance_of_a_site(per_place, self._windows)
