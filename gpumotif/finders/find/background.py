"""The background that best explains some sequences, chosen by its likelihood less its price."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.prediction import (
    PULL,
    REPEATS,
    WHOLE_BIT,
    Pieces,
    Predictor,
    Trials,
    choose_settings,
    predict,
)
from gpumotif.model.sequences import Sequences
from gpumotif.stats.background import Background, count_words_up_to

_HIGHEST_ORDER = 2  # of a chain that is learnt from the input: above it, short motifs are words
_HIGHEST_CONTROL_ORDER = 4
_SAMPLE = 40_000  # letters on which the few other settings are chosen
_PULLS = (0.0, 1 / 400, 1 / 130, 1 / 45, 1 / 15)
# The highest is that of a genome rich in repeats. Any more of them are left to be found as motifs.
_ENTRIES = (0.0, 0.0003, 0.001, 0.003)
_STAGES = ([0, 3], [1, 2], [4], [5], [6], [PULL])  # repeats that are alike share a setting
_SETTING_COST = 3  # bits
_TRIALS = Trials(
    np.array([np.isin(np.arange(PULL + 1), settings) for settings in _STAGES]),
    np.array([*[(*_ENTRIES, 0.0)] * (len(_STAGES) - 1), _PULLS]),
    _SETTING_COST * WHOLE_BIT,
)


class Chain(NamedTuple):
    words: Background  # the same on both strands, if both are searched
    transitions: np.ndarray  # [context, letter] on the forward strand, which may be its own
    source: str
    cost: float = 0  # bits, for what it learnt from the input

    @classmethod
    def of(cls, words: Background, source: str, cost: float = 0) -> "Chain":
        return cls(words, words.chain.transitions, source, cost)


@dataclass(frozen=True, eq=False)
class Choices:
    """What the user's options leave open."""

    both_strands: bool
    given: Background | None = None
    order: int | None = None
    control: Sequences | None = None

    @property
    def longest_word(self) -> int:
        """That any of the chains takes in."""
        if self.given:
            return self.given.order + 1
        highest = _HIGHEST_CONTROL_ORDER if self.control else _HIGHEST_ORDER
        return 1 + (highest if self.order is None else self.order)

    def chains(self, by_length: list[np.ndarray]) -> Iterator[Chain]:
        """From the input's counts of words of 1, 2 and more letters."""
        if self.given:
            yield Chain.of(self.given, "the given background")
            return
        orders = range(_HIGHEST_ORDER + 1) if self.order is None else [self.order]
        for order in orders:
            counts = by_length[order]
            forward = Background.of_counts(counts)
            words = forward.for_strands(self.both_strands)
            cost = 1.5 * np.log2(1 + counts.sum(axis=-1) / 3).sum()
            yield Chain(words, forward.chain.transitions, "the input", cost)
            if self.both_strands:
                yield Chain.of(words, "the input", cost / 2)
        for chain in self._control_chains:
            yield Chain.of(_tilted(chain, words.frequencies), "the control", cost / 4**order)

    @cached_property
    def _control_chains(self) -> list[Background]:
        if self.control is None:
            return []
        orders = range(1, _HIGHEST_CONTROL_ORDER + 1) if self.order is None else [self.order]
        chains = (Background.of_codes(self.control.codes, order) for order in orders)
        return [chain.for_strands(self.both_strands) for chain in chains]


class Fit(NamedTuple):
    chain: Chain
    predictor: Predictor

    @property
    def cost(self) -> float:
        used = sum(bool(self.predictor.settings[settings[0]]) for settings in _STAGES)
        return self.chain.cost + _SETTING_COST * used

    def __str__(self) -> str:
        extras = {
            "local composition": self.predictor.settings[PULL],
            "simple repeats": self.predictor.settings[:REPEATS].any(),
        }
        used = " and ".join(name for name, is_used in extras.items() if is_used)
        chain = f"a Markov chain of order {self.chain.words.order} from {self.chain.source}"
        return f"{chain}, with {used}" if used else chain


def fit_background(backend: Backend, sequences: Sequences, choices: Choices) -> Fit:
    *_, counts = by_length = count_words_up_to(sequences.codes, choices.longest_word)

    def merit(chain: Chain) -> float:
        own = counts.reshape(-1, *chain.transitions.shape).sum(axis=0)
        return round((own * np.log2(chain.transitions)).sum() - chain.cost, 6)

    chain = max(choices.chains(by_length), key=merit)
    plain = Predictor(chain.transitions, chain.words.frequencies, np.zeros(PULL + 1))
    settings = choose_settings(backend, _sample(sequences), plain, _TRIALS)
    return Fit(chain, plain._replace(settings=settings))


def simple_repeats(backend: Backend, sequences: Sequences, frequencies: np.ndarray) -> np.ndarray:
    """The letters that are surely part of one. A chain would learn a common repeat, so none is used."""
    settings = np.array([*[_ENTRIES[-1]] * REPEATS, _PULLS[2]])
    pieces = Pieces.of(sequences.codes, sequences.starts)
    return predict(backend, pieces, Predictor(frequencies[None], frequencies, settings)).in_repeat


def _sample(sequences: Sequences, stretch: int = 1_000) -> Pieces:
    codes = sequences.codes
    if len(codes) <= _SAMPLE:
        return Pieces.of(codes, sequences.starts)
    stretches = codes[: len(codes) // stretch * stretch].reshape(-1, stretch)
    chosen = stretches[:: math.ceil(len(codes) / _SAMPLE)].flatten()
    return Pieces(chosen, np.arange(0, len(chosen) + 1, stretch))


def _tilted(background: Background, frequencies: np.ndarray) -> Background:
    """With the same preferences among words, but these letter frequencies."""
    words = background.words
    for _ in range(4):
        for axis in range(words.ndim):
            own = np.moveaxis(words, axis, -1)
            words = np.moveaxis(own * frequencies / own.reshape(-1, 4).sum(axis=0), -1, axis)
    return Background(np.ascontiguousarray(words))
