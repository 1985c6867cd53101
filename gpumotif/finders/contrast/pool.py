"""The input and its control as one labelled set."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpumotif.compute.contrast import Labelled, Texts
from gpumotif.finders.contrast.effort import CONTROL_LETTERS, CONTROL_TIMES_INPUT, FITTED_LETTERS
from gpumotif.finders.contrast.labels import best_scoring, labels_of_scores
from gpumotif.finders.lengths import piece_bounds
from gpumotif.finders.preprocess import with_copies_masked
from gpumotif.finders.preprocess.dataset import MaskedDataset
from gpumotif.model import parameters
from gpumotif.model.alphabet import DNA
from gpumotif.model.parameters import PIECE_LENGTH
from gpumotif.model.sequences import Sequences
from gpumotif.stats.logistic import Covariates, regress, with_heavy_tails


@dataclass(frozen=True, eq=False)
class Pool:
    """Its order is random, so that any run of its sequences is a fair sample."""

    dataset: MaskedDataset
    labels: np.ndarray  # [sequence] y, from 0 to 1
    is_high: np.ndarray  # [sequence] in the input; or, with scores alone, among its best
    has_control: bool
    by_length: Covariates
    by_composition: Covariates  # and by length
    null_logits: np.ndarray  # [sequence] o, the log-odds of its label by those
    frequencies: np.ndarray  # of the letters, where the labels are low
    # [sequence] a fit that has no time for all takes the lowest, which favours the rarer labels.
    priorities: np.ndarray

    @classmethod
    def of(
        cls,
        sequences: Sequences,
        control: Sequences | None,
        scores: np.ndarray | None,
        both_strands: bool,
        seed: int,
    ) -> "Pool":
        """Both sets come with their primers masked, and alike in their lengths."""
        rng = np.random.default_rng(seed)
        input_starts, lengths = piece_bounds(sequences, 3 * PIECE_LENGTH, PIECE_LENGTH)
        pooled = sequences.stretches(input_starts, lengths)
        labels = np.ones(len(pooled))
        if scores is not None:
            labels = labels_of_scores(scores)[sequences.index_at(input_starts)]
        if control:
            others = _sample_of_control(control, int(lengths.sum()), rng)
            pooled = Sequences.pooled([pooled, others])
            labels = np.append((1 + labels) / 2, np.zeros(len(others)))

        # Of two copies the later is masked, so the order must not depend on the labels.
        order = rng.permutation(len(pooled))
        labels = labels[order]
        dataset = with_copies_masked(pooled.reordered(order), both_strands)
        counts = _letter_counts(dataset.fitted)
        totals = counts.sum(axis=1)
        by_length = Covariates.intercept(len(labels)).adding(np.log1p(totals))
        terms = _composition_terms(counts)
        precision = parameters.COMPOSITION_PRECISION * terms.shape[1]
        by_composition = with_heavy_tails(by_length.adding(terms, precision), labels)
        in_low = (1 - labels) @ counts + 1
        if both_strands:
            in_low = in_low + in_low[::-1]
        rarity = labels / labels.sum() + (1 - labels) / max((1 - labels).sum(), 1)
        return cls(
            dataset,
            labels,
            labels > 0 if control else best_scoring(labels),
            control is not None,
            by_length,
            by_composition,
            regress(by_composition, labels).logits,
            in_low / in_low.sum(),
            rng.random(len(labels)) / rarity,
        )

    @cached_property
    def training(self) -> Labelled:
        return self.sample(FITTED_LETTERS)

    def sample(self, letters: int, stop: int | None = None) -> Labelled:
        """Of about so many letters, from the sequences before `stop`."""
        stop = stop or len(self.labels)
        sequences = self.dataset.fitted
        by_priority = np.argsort(self.priorities[:stop], kind="stable")
        count = sequences.lengths[by_priority].cumsum().searchsorted(letters) + 1
        chosen = np.sort(by_priority[:count])
        labels = self.labels[chosen]
        # A sample has other odds than the whole.
        columns = Covariates.intercept(len(chosen)).adding(self.null_logits[chosen])
        null_logits = regress(columns, labels).logits if count < stop else self.null_logits[chosen]
        texts = Texts.of(sequences.reordered(chosen), self.dataset.both_strands)
        return Labelled(texts, labels, null_logits)

    def unadjusted(self) -> "Pool":
        """Under a null that knows nothing of composition."""
        null_logits = regress(self.by_length, self.labels).logits
        return replace(self, by_composition=self.by_length, null_logits=null_logits)

    def given(self, predictions: np.ndarray, in_site: np.ndarray) -> "Pool":
        """For the next motif, which must explain what this one's `predictions` and sites do not."""
        by_composition = self.by_composition.adding(predictions)
        return replace(
            self,
            dataset=self.dataset.erasing(in_site, in_site),
            by_length=self.by_length.adding(predictions),
            by_composition=by_composition,
            null_logits=regress(by_composition, self.labels).logits,
        )


def _sample_of_control(
    control: Sequences, input_letters: int, rng: np.random.Generator
) -> Sequences:
    firsts, lengths = piece_bounds(control, 3 * PIECE_LENGTH, PIECE_LENGTH)
    order = rng.permutation(len(firsts))
    enough = max(CONTROL_TIMES_INPUT * input_letters, CONTROL_LETTERS)
    chosen = order[: lengths[order].cumsum().searchsorted(enough) + 1]
    return control.stretches(firsts[chosen], lengths[chosen])


def _letter_counts(sequences: Sequences) -> np.ndarray:
    """[sequence, letter]"""
    by_letter = [
        np.add.reduceat(sequences.codes == code, sequences.starts[:-1], dtype=np.int32)
        for code in range(sequences.alphabet.size)
    ]
    return np.column_stack(by_letter)


def _composition_terms(counts: np.ndarray) -> np.ndarray:
    """[sequence, term] Each residue's fraction; or a quadratic in GC content and the two strand skews.

    Without the squares, a vague PWM on both strands could pass for a motif by measuring the size of a skew.
    """
    fractions = (counts + 1) / (counts + 1).sum(axis=1, keepdims=True)
    if counts.shape[1] != DNA.size:
        return fractions
    a, c, g, t = (fractions - fractions.mean(axis=0)).T
    linear = [c + g, a - t, c - g]
    products = [x * y for x, y in itertools.combinations_with_replacement(linear, 2)]
    return np.column_stack([*linear, *products])
