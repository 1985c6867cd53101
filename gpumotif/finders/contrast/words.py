"""Spaced words: how well each tells the labels apart, and the price of choosing it (equation 23)."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.contrast import Labelled
from gpumotif.compute.native.buffers import aligned_zeros
from gpumotif.compute.real import BITS
from gpumotif.finders.contrast.labels import dispersion
from gpumotif.finders.contrast.tallies import FIELDS, FITTED, LABELS, SEQUENCES, tally_words
from gpumotif.model import parameters
from gpumotif.model.alphabet import DNA, PROTEIN
from gpumotif.run.runner import Runner
from gpumotif.stats.logistic import logistic


class Shape(NamedTuple):
    members: np.ndarray  # [symbol, letter] a symbol is a letter, or a class of residues
    columns: np.ndarray  # the offsets that a word has a symbol at

    @property
    def radix(self) -> tuple[int, ...]:
        return (len(self.members),) * len(self.columns)

    def box(self, word: int, frequencies: np.ndarray) -> np.ndarray:
        """The word as a seed."""
        letters = self.members[list(np.unravel_index(word, self.radix))] * frequencies
        own = letters / letters.sum(axis=1, keepdims=True)
        sharpness = parameters.WORD_SHARPNESS
        box = np.tile(frequencies, (self.columns[-1] + 1, 1))
        box[self.columns] = sharpness * own + (1 - sharpness) * frequencies
        return box

    def words_of(self, box: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """Those that a PWM spells, at any offset, with the symbols that its columns favour."""
        chances = box @ self.members.T
        bits = chances * np.log2(chances / (self.members @ frequencies))
        is_favoured = bits > parameters.WORD_MIN_BITS  # [column, symbol]
        offsets = np.arange(len(box) - self.columns[-1])
        words = np.zeros(len(offsets), int)
        for column in self.columns:
            prefixes, symbols = np.nonzero(is_favoured[offsets + column])
            offsets = offsets[prefixes]
            words = words[prefixes] * len(self.members) + symbols
        return words


class Word(NamedTuple):
    box: np.ndarray
    price: float  # in bits
    number: int  # in its table


class WordTable:
    """Every word of every shape. With both strands, a word and its reverse complement count as the lower."""

    def __init__(self, runner: Runner, training: Labelled, frequencies: np.ndarray) -> None:
        self._frequencies = frequencies
        self._both_strands = training.texts.strands == 2
        is_nucleic = len(frequencies) == DNA.size
        positions = len(training.texts.codes)
        self._shapes = list(_nucleotide_shapes(positions) if is_nucleic else _protein_shapes())
        self._firsts = np.cumsum([0, *(math.prod(shape.radix) for shape in self._shapes)])
        fitted = logistic(training.null_logits)
        tallies = aligned_zeros((self._firsts[-1], FIELDS), float)
        by_shape = np.split(tallies, self._firsts[1:-1])
        tally = functools.partial(tally_words, training, fitted)
        runner.map(
            lambda _, it: tally(*it[0], it[1]), list(zip(self._shapes, by_shape, strict=True))
        )

        self._seen = np.flatnonzero(tallies[:, SEQUENCES])
        tallies = tallies[self._seen]
        chances = np.concatenate([_chances(it, frequencies) for it in self._shapes])[self._seen]
        places = (positions / len(fitted) - 1) * training.texts.strands
        by_chance = -np.expm1(-places * chances) * len(fitted)
        self._prices = _prices(_excess_bits(tallies[:, SEQUENCES], by_chance, len(fitted)))
        association = _excess_bits(tallies[:, LABELS], tallies[:, FITTED], tallies[:, SEQUENCES])
        # The null was fitted to these labels too, so a common word's stray less from it.
        without_word = 1 - tallies[:, SEQUENCES] / (len(fitted) + 1)
        self._association = association / (without_word * dispersion(training.labels, fitted))

    def best(self, count: int) -> list[np.ndarray]:
        """Seeds from the words that go most with high labels."""
        merits = -self._association.round(6)
        worst = np.partition(merits, count)[count] if len(merits) > count else np.inf
        rows = np.flatnonzero(merits <= worst)
        rows = rows[np.argsort(merits[rows], kind="stable")[:count]]
        return [self._word(row).box for row in rows.tolist() if self._association[row] > 0]

    def surest(self) -> np.ndarray | None:
        """A seed from the word whose association most exceeds its price, if any does."""
        merits = (self._association - self._prices).round(6)
        return self._word(int(merits.argmax())).box if merits.max(initial=0) > 0 else None

    def best_within(self, box: np.ndarray) -> Word | None:
        """Of the words that a PWM spells, the one whose association most exceeds its price."""
        strands = (box, box[::-1, ::-1])[: 1 + self._both_strands]
        spelt = [
            first + shape.words_of(strand, self._frequencies)
            for shape, first in zip(self._shapes, self._firsts, strict=False)
            for strand in strands
        ]
        words = np.concatenate(spelt)
        rows = self._seen.searchsorted(words)
        rows = rows[np.append(self._seen, -1)[rows] == words]
        merits = (self._association[rows] - self._prices[rows]).round(6)
        return self._word(rows[merits.argmax()]) if len(rows) else None

    def _word(self, row: int) -> Word:
        at = self._firsts.searchsorted(self._seen[row], "right") - 1
        box = self._shapes[at].box(self._seen[row] - self._firsts[at], self._frequencies)
        return Word(box, float(self._prices[row]), int(row))


def _nucleotide_shapes(positions: int) -> Iterator[Shape]:
    """Each is its own mirror image."""
    members = np.eye(DNA.size)
    for length in parameters.CONTRAST_WORD_LENGTHS:
        yield Shape(members, np.arange(length))
    if positions > parameters.LETTERS_FOR_LONG_CONTRAST_WORD:
        yield Shape(members, np.arange(parameters.LONG_CONTRAST_WORD))
    half = np.arange(parameters.CONTRAST_DYAD_HALF)
    for spacer in parameters.CONTRAST_DYAD_SPACERS:
        yield Shape(members, np.append(half, half + len(half) + spacer))


def _protein_shapes() -> Iterator[Shape]:
    for symbols in (PROTEIN.letters, parameters.ALIKE_RESIDUES):
        members = np.array([[letter in it for letter in PROTEIN.letters] for it in symbols], float)
        for count, longest_span in parameters.CONTRAST_PROTEIN_WORDS:
            for later in itertools.combinations(range(1, longest_span), count - 1):
                yield Shape(members, np.array([0, *later]))


def _chances(shape: Shape, frequencies: np.ndarray) -> np.ndarray:
    """[word] at one place, if letters were independent."""
    chances = np.ones(1)
    for _ in shape.columns:
        chances = np.outer(chances, shape.members @ frequencies).ravel()
    return chances


def _excess_bits(seen: np.ndarray, expected: np.ndarray, trials: np.ndarray | int) -> np.ndarray:
    """The binomial log-likelihood ratio, or 0 where fewer are seen than expected."""
    seen = np.maximum(seen, expected) + 1e-9
    unseen = trials - seen + 2e-9
    nats = seen * np.log(seen / (expected + 1e-9)) + unseen * np.log(
        unseen / (trials - expected + 1e-9)
    )
    return BITS * nats


def _prices(surprises: np.ndarray) -> np.ndarray:
    """log2(rank * H): weights of 1 / (rank * H) add up to 1, where H is the harmonic number."""
    ranks = np.empty(len(surprises))
    ranks[np.argsort(-surprises.round(6), kind="stable")] = np.arange(1, len(ranks) + 1)
    return np.log2(ranks * (1 / ranks).sum())
