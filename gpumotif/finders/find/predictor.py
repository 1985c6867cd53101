"""The background's probability of each letter, given those before it.

A Markov chain is bent towards the composition of the last hundred letters or so. Beside it stand
hidden states for simple repeats: tracts rich in one letter, and tandems with a period of 2 to 4.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import PADDING, UNITS
from gpumotif.compute.native import inline, kernel

REPEATS = 7
_MEMORY = 1 - 1 / 96  # of the local composition, from one letter to the next
_LEAVE = 0.08  # the chance, at each letter, that a repeat ends
_IN_TRACT, _IN_TANDEM = 0.82, 0.88  # of the expected letter
_SURELY_A_REPEAT = 500  # to one
_LETTERS_TO_BE_SURE = 12


class Predictor(NamedTuple):
    transitions: np.ndarray  # [context, letter]
    frequencies: np.ndarray
    pull: float  # of each recent letter on the composition: 0 for none
    entries: np.ndarray  # [repeat] the chance, at each letter, that it begins


class Predictions(NamedTuple):
    context: np.ndarray  # see `PaddedSequences`
    in_repeat: np.ndarray
    bits: np.ndarray  # one number: the log-likelihood of all the letters


def predict(predictor: Predictor, codes: np.ndarray) -> Predictions:
    context = np.zeros(len(codes) + 2 * PADDING, np.int16)
    predictions = Predictions(context, np.zeros(len(codes), bool), np.zeros(1))
    _filter(codes, predictor, np.zeros((3, REPEATS)), predictions)
    return predictions


@kernel
def _filter(codes: np.ndarray, predictor: Predictor, state: np.ndarray, out: Predictions) -> None:
    """The forward algorithm."""
    frequencies, entries = predictor.frequencies, predictor.entries
    repeats, boosts, frequency_bits = state[0], state[1], state[2]
    for letter in range(4):
        frequency_bits[letter] = math.log(frequencies[letter]) / math.log(2)
    staying = 1.0
    for entry in entries:
        staying -= entry
    run = history = 0
    running = bits = repeating = 0.0
    lead = 1.0  # of the repeat that is under way, over none
    for at in range(len(codes)):
        letter = int(codes[at])
        if letter > 3:
            run, repeating = 0, 0.0
            for repeat in range(REPEATS):
                repeats[repeat] = boosts[repeat] = 0.0
        else:
            chances = predictor.transitions[np.uint64(history & len(predictor.transitions) - 1)]
            chances = frequencies if 1 << 2 * min(run, 8) < len(predictor.transitions) else chances
            whole = 1.0
            for other in range(4):
                whole += chances[other] * boosts[other]
            usual = chances[letter] * (1 + boosts[letter]) / whole
            plain = usual * ((1 - repeating) * staying + repeating * _LEAVE)
            total = plain
            for repeat in range(REPEATS):
                prior = repeats[repeat] * (1 - _LEAVE) + (1 - repeating) * entries[repeat]
                repeats[repeat] = prior * _emission(repeat, letter, history, run)
                total += repeats[repeat]
            for repeat in range(REPEATS):
                repeats[repeat] *= 1 / total
            repeating = 1 - plain * (1 / total)
            lead = min(lead * total / usual, 1e9) if repeating > 0.5 else 1.0
            if lead > _SURELY_A_REPEAT:
                out.in_repeat[at - min(run, _LETTERS_TO_BE_SURE) : at + 1] = True
            for other in range(4):
                boosts[other] *= _MEMORY
            boosts[letter] += predictor.pull / frequencies[letter]
            letter_bits = math.log(total) * (1 / math.log(2))
            bits, running = bits + letter_bits, running + frequency_bits[letter] - letter_bits
            run, history = run + 1, (history << 2 | letter) & 0xFFFFF
        out.context[at + PADDING + 1] = int(np.floor(running * UNITS + 0.5))
    out.bits[0] = bits


@inline
def _emission(repeat: int, letter: int, history: int, run: int) -> float:
    if repeat < 4:
        return _IN_TRACT if letter == repeat else (1 - _IN_TRACT) / 3
    period = repeat - 2
    if run < period:
        return 0.25
    return _IN_TANDEM if letter == history >> 2 * (period - 1) & 3 else (1 - _IN_TANDEM) / 3
