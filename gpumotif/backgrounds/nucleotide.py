"""The background of DNA or RNA (equations 1 and 2), chosen by its penalised likelihood."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.prediction import (
    COMPOSITION,
    REPEATS,
    WHOLE_BIT,
    Pieces,
    Predictor,
    Trials,
    choose_settings,
)
from gpumotif.model.parameters import (
    COMPOSITION_WEIGHTS,
    MAX_CONTROL_ORDER,
    MAX_INPUT_ORDER,
    REPEAT_ENTRY_CHANCES,
    SETTING_PENALTY_BITS,
    SETTINGS_SAMPLE,
)
from gpumotif.model.sequences import Sequences
from gpumotif.stats.background import Background, count_words_up_to

_SAMPLED_STRETCH = 1_000
_CLOSE_CHANCES = 0.02  # chosen by hand, and it bears only on seeds
# The settings are chosen one after another. Tracts of complementary letters share one.
_STAGES = ([0, 3], [1, 2], [4], [5], [6], [COMPOSITION])
_TRIALS = Trials(
    np.array([np.isin(np.arange(COMPOSITION + 1), settings) for settings in _STAGES]),
    np.array([*[(*REPEAT_ENTRY_CHANCES, 0.0)] * (len(_STAGES) - 1), COMPOSITION_WEIGHTS]),
    SETTING_PENALTY_BITS * WHOLE_BIT,
)


class FittedChain(NamedTuple):
    """A Markov chain that the background might use."""

    words: Background  # the same on both strands, if both are searched
    transitions: np.ndarray  # [context, letter] on the forward strand, which may be its own
    source: str
    penalty: float = 0  # bits, for the parameters that it learnt from the input

    @classmethod
    def of(cls, words: Background, source: str, penalty: float = 0) -> "FittedChain":
        return cls(words, words.chain.transitions, source, penalty)


@dataclass(frozen=True, eq=False)
class ChainChoices:
    """The chains that the user's options leave open."""

    both_strands: bool
    given: Background | None = None
    order: int | None = None
    control: Sequences | None = None

    @property
    def longest_word(self) -> int:
        """That any of the chains takes in."""
        if self.given:
            return self.given.order + 1
        highest = MAX_CONTROL_ORDER if self.control else MAX_INPUT_ORDER
        return 1 + (highest if self.order is None else self.order)

    def chains(self, counts_by_order: list[np.ndarray]) -> Iterator[FittedChain]:
        """From the input's counts of words of 1, 2 and more letters."""
        if self.given:
            yield FittedChain.of(self.given, "the given background")
            return
        orders = range(MAX_INPUT_ORDER + 1) if self.order is None else [self.order]
        for order in orders:
            counts = counts_by_order[order]
            forward = Background.of_counts(counts)
            words = forward.for_strands(self.both_strands)
            # Half of log2(1 + n / 3) for each of a context's three free parameters, as in BIC.
            penalty = 1.5 * np.log2(1 + counts.sum(axis=-1) / 3).sum()
            yield FittedChain(words, forward.chain.transitions, "the input", penalty)
            if self.both_strands:
                yield FittedChain.of(words, "the input", penalty / 2)
        # The control's chains learn only the input's composition, which is one context's worth.
        for chain in self._control_chains:
            yield FittedChain.of(
                _tilted(chain, words.frequencies), "the control", penalty / 4**order
            )

    @cached_property
    def _control_chains(self) -> list[Background]:
        if self.control is None:
            return []
        orders = range(1, MAX_CONTROL_ORDER + 1) if self.order is None else [self.order]
        counts = count_words_up_to(self.control.codes, orders[-1] + 1)
        chains = (Background.of_counts(counts[order]) for order in orders)
        return [chain.for_strands(self.both_strands) for chain in chains]


class NucleotideBackground(NamedTuple):
    chain: FittedChain
    predictor: Predictor

    @property
    def frequencies(self) -> np.ndarray:
        return self.chain.words.frequencies

    @property
    def order(self) -> int:
        return self.chain.words.order

    @property
    def penalty(self) -> float:
        used = sum(bool(self.predictor.settings[settings[0]]) for settings in _STAGES)
        return self.chain.penalty + SETTING_PENALTY_BITS * used

    def is_close_to(self, other: "NucleotideBackground") -> bool:
        """Whether the two expect about the same words."""
        ours = self.predictor.transitions
        theirs = other.predictor.transitions
        return ours.shape == theirs.shape and bool(np.abs(ours - theirs).max() < _CLOSE_CHANCES)

    def __str__(self) -> str:
        extras = {
            "local composition": self.predictor.settings[COMPOSITION],
            "simple repeats": self.predictor.settings[:REPEATS].any(),
        }
        used = " and ".join(name for name, is_used in extras.items() if is_used)
        chain = f"a Markov chain of order {self.order} from {self.chain.source}"
        return f"{chain}, with {used}" if used else chain


def fit_background(
    backend: Backend, sequences: Sequences, choices: ChainChoices
) -> NucleotideBackground:
    counts_by_order = count_words_up_to(sequences.codes, choices.longest_word)

    def penalised_likelihood(chain: FittedChain) -> float:
        counts = counts_by_order[-1].reshape(-1, *chain.transitions.shape).sum(axis=0)
        return round((counts * np.log2(chain.transitions)).sum() - chain.penalty, 6)

    chain = max(choices.chains(counts_by_order), key=penalised_likelihood)
    plain = Predictor(chain.transitions, chain.words.frequencies, np.zeros(COMPOSITION + 1))
    settings = choose_settings(backend, _sample(sequences), plain, _TRIALS)
    return NucleotideBackground(chain, plain._replace(settings=settings))


def _sample(sequences: Sequences) -> Pieces:
    codes = sequences.codes
    if len(codes) <= SETTINGS_SAMPLE:
        return Pieces.of(codes, sequences.starts)
    stretches = codes[: len(codes) - len(codes) % _SAMPLED_STRETCH].reshape(-1, _SAMPLED_STRETCH)
    chosen = stretches[:: math.ceil(len(codes) / SETTINGS_SAMPLE)].flatten()
    return Pieces(chosen, np.arange(0, len(chosen) + 1, _SAMPLED_STRETCH))


def _tilted(background: Background, frequencies: np.ndarray) -> Background:
    """With the same preferences among words, but these letter frequencies: iterative proportional fitting."""
    words = background.words
    for _ in range(4):
        for axis in range(words.ndim):
            turned = np.moveaxis(words, axis, -1)
            scaled = turned * frequencies / turned.reshape(-1, 4).sum(axis=0)
            words = np.moveaxis(scaled, -1, axis)
    return Background(np.ascontiguousarray(words))
