"""Markov models of sequence that holds no motif."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.model.threads import in_parts
from gpumotif.stats import markov

_SCRATCH_CELLS = 50_000_000
_LETTERS_AT_A_TIME = 2**17


@dataclass(frozen=True, eq=False)
class Background:
    words: np.ndarray  # the frequency of each word of order + 1 letters, with an axis for each

    @classmethod
    def of_counts(cls, counts: np.ndarray, pseudocount: float = 1.0) -> "Background":
        smoothed = counts + pseudocount
        return cls(smoothed / smoothed.sum())

    @classmethod
    def of_codes(cls, codes: np.ndarray, order: int, letters: int = 4) -> "Background":
        return cls.of_counts(count_words(codes, order + 1, letters))

    @property
    def order(self) -> int:
        return self.words.ndim - 1

    @cached_property
    def frequencies(self) -> np.ndarray:
        return self.at_order(0).words

    @cached_property
    def chain(self) -> markov.Chain:
        joint = self.words.reshape(-1, len(self.words))
        contexts = joint.sum(axis=1)
        return markov.Chain(
            contexts, (joint + 1e-300) / (joint + 1e-300).sum(axis=1, keepdims=True)
        )

    def at_order(self, order: int) -> "Background":
        return Background(self.words.sum(axis=tuple(range(order + 1, self.words.ndim))))

    def for_strands(self, both: bool) -> "Background":
        """On both strands a word is as frequent as its reverse complement."""
        return Background((self.words + np.flip(self.words).T) / 2) if both else self

    def penalty_chances(
        self, penalties: np.ndarray, most: int, before: np.ndarray | None = None
    ) -> np.ndarray:
        """From integer penalties [matrix, column, letter] to the exact chance of [matrix, total].

        `before` has the chances of an independent penalty, which the totals then include.
        """
        contexts = len(self.chain.contexts)
        if contexts * most > _SCRATCH_CELLS:
            return self.at_order(self.order - 1).penalty_chances(penalties, most, before)
        chances = np.zeros((len(penalties), most + 1))
        markov.penalty_distributions(
            self.chain,
            np.ascontiguousarray(penalties, np.int32),
            np.ones(1) if before is None else before[: most + 1],
            np.empty((2, contexts, most + 1)),
            chances,
        )
        return chances

    def draw(self, length: int, rng: "np.random.Generator") -> np.ndarray:
        codes = np.empty(length, np.uint8)
        context = rng.choice(len(self.chain.contexts), p=self.chain.contexts)
        markov.draw(self.chain.transitions.cumsum(axis=1), int(context), rng.random(length), codes)
        return codes


def count_words(codes: np.ndarray, length: int, letters: int = 4) -> np.ndarray:
    """With an axis for each letter of the word."""
    counts = np.zeros(letters**length, np.int64)
    markov.count_words(codes, letters, length, counts)
    return counts.reshape((letters,) * length)


def count_words_up_to(codes: np.ndarray, longest: int) -> list[np.ndarray]:
    """Of bases, for each length from 1 on, in one pass."""

    def count(first: int, stop: int) -> np.ndarray:
        counts = np.zeros(5**longest, np.int64)
        for start in range(first, stop, _LETTERS_AT_A_TIME):
            words = np.zeros(min(_LETTERS_AT_A_TIME, stop - start), np.uint32)
            for column in range(longest):
                letters = codes[start + column :][: len(words)]
                words *= 5
                words[: len(letters)] += letters
                words[len(letters) :] += 4
            markov.tally(words, counts)
        return counts

    every = np.sum(in_parts(count, len(codes), len(codes)), axis=0).reshape((5,) * longest)
    return [
        every.sum(axis=tuple(range(length, longest)))[(slice(4),) * length]
        for length in range(1, longest + 1)
    ]


def order_for(letters: int, most: int) -> int:
    """The highest order at which every word is expected often enough for a motif not to bias it."""
    return next((order for order in range(most, 0, -1) if letters >= 50 * 4 ** (order + 1)), 0)
