"""The forward algorithm, a piece at a time.

A piece's likelihood is kept as a product, whose exponent is set aside after every letter. So a
letter needs no logarithm, and a table gives the running one without errors that would add up.
"""

import numpy as np

from gpumotif.compute.mixture import LOGS, ONE, PADDING, UNITS
from gpumotif.compute.native import inline, kernel
from gpumotif.compute.prediction import (
    IN_TANDEM,
    IN_TRACT,
    LEAVE,
    LETTERS_TO_BE_SURE,
    MEMORY,
    PULL,
    REPEATS,
    SURELY_A_REPEAT,
    WHOLE_BIT,
    Pieces,
    Predictions,
    Predictor,
    Trials,
)
from gpumotif.compute.real import BITS, bits_of, log, rounded, with_bits


def predict(pieces: Pieces, predictor: Predictor) -> Predictions:
    context = np.zeros(len(pieces.codes) + 2 * PADDING, np.int16)
    in_repeat, state = np.zeros(len(pieces.codes), bool), np.zeros((3, REPEATS))
    bits = _filter(pieces, predictor, LOGS, state, context[PADDING:], in_repeat)
    return Predictions(context, in_repeat, bits / WHOLE_BIT)


def choose_settings(pieces: Pieces, predictor: Predictor, trials: Trials) -> np.ndarray:
    likelihoods, known = np.zeros(trials.values.shape, np.int64), {}
    for stage, changed in enumerate(trials.changed):
        kept = trials.chosen(likelihoods[:stage])
        for trial, value in enumerate(trials.values[stage]):
            settings = kept + value * changed
            if settings.tobytes() not in known:
                tried = predictor._replace(settings=settings)
                known[settings.tobytes()] = predict(pieces, tried).bits * WHOLE_BIT
            likelihoods[stage, trial] = known[settings.tobytes()]
    return trials.chosen(likelihoods)


@kernel
def _filter(
    pieces: Pieces,
    predictor: Predictor,
    logs: np.ndarray,
    state: np.ndarray,
    context: np.ndarray,
    in_repeat: np.ndarray,
) -> int:
    transitions, frequencies, settings = predictor
    repeats, boosts, frequency_bits = state[0], state[1], state[2]
    for letter in range(4):
        frequency_bits[letter] = BITS * log(frequencies[letter])
    staying, likelihood = 1.0, 0
    for repeat in range(REPEATS):
        staying -= settings[repeat]
    for piece in range(len(pieces.starts) - 1):
        run = history = twos = 0
        bits = repeating = 0.0
        surprise = lead = 1.0  # the lead is of the repeat that is under way, over none
        for at in range(pieces.starts[piece], pieces.starts[piece + 1]):
            running = twos * ONE + logs[bits_of(surprise) >> 40 & 4095]
            context[at], letter = (running * UNITS + ONE // 2) >> 16, int(pieces.codes[at])
            if run == 0:
                repeating = 0.0
                for repeat in range(REPEATS):
                    repeats[repeat] = boosts[repeat] = 0.0
            if letter > 3:
                run = 0
                continue
            chances = transitions[np.uint64(history & len(transitions) - 1)]
            chances = frequencies if 1 << 2 * min(run, 8) < len(transitions) else chances
            whole = 1.0
            for other in range(4):
                whole += chances[other] * boosts[other]
            usual = chances[letter] * (1 + boosts[letter]) / whole
            total = plain = usual * ((1 - repeating) * staying + repeating * LEAVE)
            for repeat in range(REPEATS):
                prior = repeats[repeat] * (1 - LEAVE) + (1 - repeating) * settings[repeat]
                repeats[repeat] = prior * _emission(repeat, letter, history, run)
                total += repeats[repeat]
            for repeat in range(REPEATS):
                repeats[repeat] *= 1 / total
            repeating = 1 - plain * (1 / total)
            lead = min(lead * total / usual, 1e9) if repeating > 0.5 else 1.0
            for back in range(min(run, LETTERS_TO_BE_SURE) + 1 if lead > SURELY_A_REPEAT else 0):
                in_repeat[at - back] = True
            for other in range(4):
                boosts[other] *= MEMORY
            boosts[letter] += settings[PULL] / frequencies[letter]
            product = bits_of(surprise * (frequencies[letter] * (1 / total)))
            doublings = (product >> 52) - 1023
            surprise, twos = with_bits(product - (doublings << 52)), twos + doublings
            bits += frequency_bits[letter]
            run, history = run + 1, (history << 2 | letter) & 0xFFFFF
        likelihood += rounded((bits - twos - BITS * log(surprise)) * WHOLE_BIT)
    return likelihood


@inline
def _emission(repeat: int, letter: int, history: int, run: int) -> float:
    if repeat < 4:
        return IN_TRACT if letter == repeat else (1 - IN_TRACT) / 3
    period = repeat - 2
    if run < period:
        return 0.25
    return IN_TANDEM if letter == history >> 2 * (period - 1) & 3 else (1 - IN_TANDEM) / 3
