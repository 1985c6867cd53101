"""What length and composition predict of the labels, with no motif (docs/model.md, equation 21)."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.compute.real import BITS
from gpumotif.model import parameters
from gpumotif.model.alphabet import DNA
from gpumotif.model.sequences import Sequences
from gpumotif.model.threads import each, in_blocks, in_parts
from gpumotif.stats.labels import Labels
from gpumotif.stats.regression import (
    Covariates,
    Regression,
    neg_log2_p_of_predictor,
    regress,
    standardised,
    with_evident,
    with_heavy_tails,
)


@dataclass(frozen=True, eq=False)
class Composition:
    """The terms of a regression, as [term, sequence]."""

    of_letters: np.ndarray
    of_pairs: np.ndarray

    @classmethod
    def of(cls, sequences: Sequences, both_strands: bool) -> "Composition":
        """For protein, each residue's fraction. For DNA, a quadratic in GC and the two skews, and the pairs.

        Without the squares, a vague PWM on both strands could pass for a motif by measuring the size of a skew.
        """
        counts = letter_counts(sequences) + 1
        fractions = counts / counts.sum(axis=0)
        if not sequences.alphabet.is_nucleic:
            return cls(standardised(fractions), np.empty((0, len(sequences))))
        a, c, g, t = fractions - fractions.mean(axis=1, keepdims=True)
        linear = [c + g, a - t, c - g]
        products = [x * y for x, y in itertools.combinations_with_replacement(linear, 2)]
        pairs = _excess_pairs(sequences, fractions, both_strands)
        of_letters = np.array([*linear, *products])
        each(lambda row: np.copyto(row, standardised(row)), [*of_letters, *pairs])
        return cls(of_letters, pairs)


@dataclass(frozen=True, eq=False)
class Null:
    labels: Labels
    covariates: Covariates

    @classmethod
    def of_lengths(cls, labels: Labels, lengths: np.ndarray) -> "Null":
        log_lengths = standardised(np.log1p(lengths))
        return cls(labels, Covariates.intercept(len(lengths)).adding(log_lengths).settled())

    def given(self, composition: Composition) -> "Null":
        """A pair must be evident to count, since a slight excess of it may be a motif's own."""
        terms = composition.of_letters
        precision = parameters.COMPOSITION_PRECISION * len(terms) * self.labels.scale
        by_letters = with_heavy_tails(self.covariates.adding(terms, precision), self.labels)
        pairs = composition.of_pairs
        covariates = with_evident(by_letters, pairs, self.labels, parameters.PAIR_MIN_Z)
        return Null(self.labels, covariates.settled())

    @cached_property
    def fit(self) -> Regression:
        return regress(self.covariates, self.labels)

    @cached_property
    def residuals(self) -> np.ndarray:
        return self.labels.values - self.fit.means

    @cached_property
    def full_excess(self) -> float:
        """The sum of the residuals of a motif's sequences, if each had a site with probability y."""
        return max(float(self.residuals @ self.labels.values), 1e-9)

    def knowing(self, predictors: np.ndarray) -> "Null":
        """Add terms [predictor, sequence], such as the effects of other motifs."""
        return Null(self.labels, self.covariates.adding(standardised(predictors)))

    def effects(self, predictors: np.ndarray) -> np.ndarray:
        """Return each [predictor, sequence] times its coefficient, when they are fitted together."""
        full = regress(self.knowing(predictors).covariates, self.labels, self.fit.coefficients)
        return full.coefficients[-len(predictors) :, None] * standardised(predictors)

    def neg_log2_p(self, predictor: np.ndarray) -> float:
        """Test whether the labels rise with a predictor."""
        return neg_log2_p_of_predictor(predictor, self.covariates, self.labels, self.fit)

    def log_likelihood_ratio(self, predictors: np.ndarray) -> float:
        """In bits, for [predictor, sequence] added together."""
        full = regress(self.knowing(predictors).covariates, self.labels, self.fit.coefficients)
        return BITS * (full.log_posterior - self.fit.log_posterior)


def letter_counts(sequences: Sequences) -> np.ndarray:
    """[letter, sequence]"""
    return _counts(sequences, sequences.alphabet.size + 1, 1)[:-1]


def _counts(sequences: Sequences, codes: int, length: int) -> np.ndarray:
    """[word, sequence] of one or two letters, read in base `codes`."""
    counts = np.zeros((codes**length, len(sequences)), np.int32)

    def count(first: int, stop: int) -> None:
        own = np.zeros(len(counts), np.int32)
        _count_words(sequences.codes, sequences.starts, first, stop, codes, length, own, counts)

    in_parts(count, len(sequences), len(sequences.codes))
    return counts


def _excess_pairs(sequences: Sequences, fractions: np.ndarray, both_strands: bool) -> np.ndarray:
    """[dinucleotide, sequence] its fraction, less what the letters' fractions would give."""
    with_ambiguous = _counts(sequences, DNA.size + 1, 2).reshape(DNA.size + 1, DNA.size + 1, -1)
    numbers = np.arange(DNA.size**2)
    mirrors = numbers.reshape(DNA.size, DNA.size)[::-1, ::-1].T.ravel()
    is_kept = (numbers <= mirrors) | (not both_strands)
    terms = np.empty((is_kept.sum(), len(sequences)))

    def fill(some: slice) -> None:
        pairs = with_ambiguous[:-1, :-1, some].reshape(DNA.size**2, -1)
        by_chance = (fractions[:, None, some] * fractions[:, some]).reshape(pairs.shape)
        excess = (pairs + by_chance) / (pairs.sum(axis=0) + 1) - by_chance
        terms[:, some] = (excess + excess[mirrors])[is_kept] if both_strands else excess

    in_blocks(fill, len(sequences), with_ambiguous.nbytes)
    return terms


@kernel
def _count_words(
    codes: np.ndarray,
    starts: np.ndarray,
    first: int,
    stop: int,
    base: int,
    length: int,
    own: np.ndarray,
    counts: np.ndarray,
) -> None:
    for sequence in range(first, stop):
        letters = codes[starts[sequence] : starts[sequence + 1]]
        for at in range(np.uint64(len(letters) - 1)):
            pair = letters[at] * base + letters[at + np.uint64(1)]
            own[np.uint64(pair if length == 2 else letters[at])] += 1
        for word in range(len(own)):
            counts[word, sequence] = own[word]
            own[word] = 0
