"""The background that best explains some sequences, chosen by its likelihood less its price."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.finders.find.predictor import REPEATS, Predictor, predict
from gpumotif.model.sequences import Sequences
from gpumotif.stats.background import Background, count_words

_HIGHEST_ORDER = 2  # of a chain that is learnt from the input: above it, short motifs are words
_HIGHEST_CONTROL_ORDER = 4
_SAMPLE = 40_000  # letters on which the few other settings are chosen
_PULLS = (0.0, 1 / 400, 1 / 130, 1 / 45, 1 / 15)
# The highest is that of a genome rich in repeats. Any more of them are left to be found as motifs.
_ENTRIES = (0.0, 0.0003, 0.001, 0.003)
_ALIKE_REPEATS = ([0, 3], [1, 2], [4], [5], [6])
_SETTING_COST = 3.0  # bits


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

    def chains(self, codes: np.ndarray) -> Iterator[Chain]:
        if self.given:
            yield Chain.of(self.given, "the given background")
            return
        orders = range(_HIGHEST_ORDER + 1) if self.order is None else [self.order]
        for order in orders:
            counts = count_words(codes, order + 1)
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
        return self.chain.cost + _settings_cost(self.predictor)

    def __str__(self) -> str:
        extras = {
            "local composition": self.predictor.pull,
            "simple repeats": self.predictor.entries.any(),
        }
        used = " and ".join(name for name, is_used in extras.items() if is_used)
        chain = f"a Markov chain of order {self.chain.words.order} from {self.chain.source}"
        return f"{chain}, with {used}" if used else chain


def fit_background(codes: np.ndarray, choices: Choices) -> Fit:
    chains = list(choices.chains(codes))
    longest = max(chain.words.order for chain in chains) + 1
    counts = count_words(codes, longest)

    def merit(chain: Chain) -> float:
        own = counts.reshape(-1, *chain.transitions.shape).sum(axis=0)
        return round((own * np.log2(chain.transitions)).sum() - chain.cost, 6)

    chain, sample = max(chains, key=merit), _sample(codes)
    best = Predictor(chain.transitions, chain.words.frequencies, 0.0, np.zeros(REPEATS))

    def likelihood(predictor: Predictor) -> float:
        return round(predict(predictor, sample).bits[0] - _settings_cost(predictor), 6)

    for repeats in _ALIKE_REPEATS:
        is_own = np.isin(np.arange(REPEATS), repeats)
        trials = (best._replace(entries=np.where(is_own, it, best.entries)) for it in _ENTRIES)
        best = max(trials, key=likelihood)
    return Fit(chain, max((best._replace(pull=pull) for pull in _PULLS), key=likelihood))


def simple_repeats(codes: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The letters that are surely part of one. A chain would learn a common repeat, so none is used."""
    entries = np.full(REPEATS, _ENTRIES[-1])
    return predict(Predictor(frequencies[None], frequencies, _PULLS[2], entries), codes).in_repeat


def _settings_cost(predictor: Predictor) -> float:
    used = sum(bool(predictor.entries[repeats[0]]) for repeats in _ALIKE_REPEATS)
    return _SETTING_COST * (used + bool(predictor.pull))


def _sample(codes: np.ndarray, stretch: int = 1_000) -> np.ndarray:
    if len(codes) <= _SAMPLE:
        return codes
    stretches = codes[: len(codes) // stretch * stretch].reshape(-1, stretch)
    chosen = stretches[:: math.ceil(len(codes) / _SAMPLE)]
    return np.pad(chosen, ((0, 0), (0, 1)), constant_values=4).ravel()


def _tilted(background: Background, frequencies: np.ndarray) -> Background:
    """With the same preferences among words, but these letter frequencies."""
    words = background.words
    for _ in range(4):
        for axis in range(words.ndim):
            own = np.moveaxis(words, axis, -1)
            words = np.moveaxis(own * frequencies / own.reshape(-1, 4).sum(axis=0), -1, axis)
    return Background(np.ascontiguousarray(words))
