"""The forward algorithm, with a piece in each lane of a vector.

Each letter waits for the one before it, so one piece alone would leave the processor idle.

A piece's likelihood is kept as a product, whose exponent is set aside after every letter. So a
letter needs no logarithm, and a table gives the running one without errors that would add up.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import LOGS, ONE, PADDING, UNITS
from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.native.buffers import aligned_zeros
from gpumotif.compute.prediction import (
    COMPOSITION,
    REPEATS,
    WHOLE_BIT,
    Pieces,
    Predictions,
    Predictor,
    Trials,
)
from gpumotif.compute.real import BITS, log, rounded
from gpumotif.model.parameters import (
    COMPOSITION_DECAY,
    REPEAT_EXIT_CHANCE,
    REPEAT_LOOKBACK,
    REPEAT_MIN_ODDS,
    TANDEM_FIDELITY,
    TRACT_FIDELITY,
)
from gpumotif.model.threads import in_parts

_LANES = simd.VECTOR_BYTES // 8
_WIDE_LOGS = LOGS.astype(np.int64)
_MASKED = 4
_MANTISSA_BITS = 52  # of a double
_EXPONENT_BIAS = 1023
_TRACTS = 4  # the first of the repeats. The others are tandems, with periods from 2.


class Tables(NamedTuple):
    chances: np.ndarray  # [context, letter], flat. After the chain's contexts come the frequencies.
    frequencies: np.ndarray
    boosts: np.ndarray  # [letter] kappa / f
    settings: np.ndarray
    logs: np.ndarray

    @classmethod
    def of(cls, predictor: Predictor) -> "Tables":
        transitions, frequencies, settings = predictor
        boosts = settings[COMPOSITION] / frequencies
        return cls(np.append(transitions, frequencies), frequencies, boosts, settings, _WIDE_LOGS)


class Lanes(NamedTuple):
    """Some pieces side by side. A step is one letter of each. All are flat, with the lane last."""

    letters: np.ndarray  # [step, lane] each gives way to the context before it
    in_repeat: np.ndarray  # [step] a bit for each lane
    repeats: np.ndarray  # [repeat, lane] its probability
    boosts: np.ndarray  # [letter, lane] the sum in equation 1
    frequency_bits: np.ndarray  # [letter] log2 f
    bits: np.ndarray  # [lane] the sum of those over the piece
    # [lane] the product of f / P0 over the piece
    mantissas: np.ndarray
    exponents: np.ndarray

    @classmethod
    def of(cls, steps: int) -> "Lanes":
        return cls(
            letters=aligned_zeros((steps * _LANES,), np.int64),
            in_repeat=np.empty(steps, np.uint8),
            repeats=aligned_zeros((REPEATS * _LANES,), np.float64),
            boosts=aligned_zeros((4 * _LANES,), np.float64),
            frequency_bits=np.empty(4),
            bits=np.empty(_LANES),
            mantissas=np.empty(_LANES),
            exponents=np.empty(_LANES, np.int64),
        )


def predict(pieces: Pieces, predictor: Predictor) -> Predictions:
    context = np.zeros(len(pieces.codes) + 2 * PADDING, np.int16)
    in_repeat = np.zeros(len(pieces.codes), bool)
    sizes = np.diff(pieces.starts)
    tables = Tables.of(predictor)

    def of_pieces(first: int, stop: int) -> int:
        longest_first = first + np.argsort(-sizes[first:stop], kind="stable")
        lanes = Lanes.of(sizes[first:stop].max(initial=0))
        return _filter(pieces, longest_first, tables, lanes, context[PADDING:], in_repeat)

    bits = sum(in_parts(of_pieces, len(sizes), len(pieces.codes)))
    return Predictions(context, in_repeat, bits / WHOLE_BIT)


def choose_settings(pieces: Pieces, predictor: Predictor, trials: Trials) -> np.ndarray:
    likelihoods = np.zeros(trials.values.shape, np.int64)
    known = {}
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
    order: np.ndarray,
    tables: Tables,
    lanes: Lanes,
    context: np.ndarray,
    in_repeat: np.ndarray,
) -> int:
    """Returns the log-likelihood of the pieces in `order`, in `WHOLE_BIT`s."""
    starts = pieces.starts
    for letter in range(4):
        lanes.frequency_bits[letter] = BITS * log(tables.frequencies[letter])
    likelihood = 0
    for first in range(0, len(order), _LANES):
        some = order[first : first + _LANES]
        steps = starts[some[0] + 1] - starts[some[0]]
        for step in range(steps):
            simd.store(lanes.letters, step * _LANES, simd.splat(lanes.letters, _MASKED))
        for lane in range(len(some)):
            codes = pieces.codes[starts[some[lane]] : starts[some[lane] + 1]]
            for step in range(len(codes)):
                lanes.letters[np.uint64(step * _LANES + lane)] = codes[step]
        _forward(tables, steps, lanes)
        for lane in range(len(some)):
            own = context[starts[some[lane]] : starts[some[lane] + 1]]
            for step in range(len(own)):
                own[step] = lanes.letters[np.uint64(step * _LANES + lane)]
            bits = lanes.bits[lane] - lanes.exponents[lane] - BITS * log(lanes.mantissas[lane])
            likelihood += rounded(bits * WHOLE_BIT)
        for step in range(steps):
            _mark_repeats(pieces, some, step, lanes.in_repeat[step], in_repeat)
    return likelihood


@inline
def _mark_repeats(
    pieces: Pieces, some: np.ndarray, step: int, in_lanes: int, in_repeat: np.ndarray
) -> None:
    """A repeat is sure only some letters after it began, so those are marked too."""
    left = np.int64(in_lanes)
    while left:
        at = pieces.starts[some[simd.lowest_bit(left)]] + step
        left &= left - 1
        for back in range(min(step, REPEAT_LOOKBACK) + 1):
            if pieces.codes[np.uint64(at - back)] >= _MASKED:
                break
            in_repeat[np.uint64(at - back)] = True


@inline
def _forward(tables: Tables, steps: int, lanes: Lanes) -> None:
    """Equation 2. All starts afresh after a masked letter."""
    settings = tables.settings
    repeats = lanes.repeats
    contexts = len(tables.chances) // 4 - 1
    order = simd.highest_bit(contexts) // 2
    staying = 1.0
    for repeat in range(REPEATS):
        staying -= settings[repeat]
    zero = repeating = bits = simd.splat(repeats, 0.0)
    one = mantissa = simd.splat(repeats, 1.0)
    repeat_odds = one  # of the repeat that is under way, against none
    none = run = history = exponent = simd.splat(lanes.letters, 0)
    for step in range(steps):
        letter = simd.load(lanes.letters, step * _LANES)
        simd.store(lanes.letters, step * _LANES, _log_product(mantissa, exponent, tables.logs))

        is_letter = letter < _MASKED
        goes_on = run > 0
        row = simd.where(run < order, none + contexts, history & contexts - 1) << 2
        usual = _by_chain(tables, row, letter, goes_on, lanes.boosts)
        repeating = simd.where(goes_on, repeating, zero)
        outside = one - repeating
        total = plain = usual * (outside * staying + repeating * REPEAT_EXIT_CHANCE)
        for repeat in range(REPEATS):
            before = simd.where(goes_on, simd.load(repeats, repeat * _LANES), zero)
            prior = before * (1 - REPEAT_EXIT_CHANCE) + outside * settings[repeat]
            joint = prior * _emission(repeat, letter, history, run, repeats)
            simd.store(repeats, repeat * _LANES, joint)
            total += joint
        scale = one / total
        for at in range(0, REPEATS * _LANES, _LANES):
            simd.store(repeats, at, simd.load(repeats, at) * scale)
        repeating = one - plain * scale

        grown = repeat_odds * total / usual
        grown = simd.where(grown < 1e9, grown, one * 1e9)
        repeat_odds = simd.where(is_letter, simd.where(repeating > 0.5, grown, one), repeat_odds)
        lanes.in_repeat[step] = simd.bits(is_letter & (repeat_odds > float(REPEAT_MIN_ODDS)))

        factor = simd.where(is_letter, _by_letter(tables.frequencies, letter) * scale, one)
        mantissa, doublings = _split(mantissa * factor, tables)
        exponent += doublings
        bits += _by_letter(lanes.frequency_bits, letter)
        run = simd.where(is_letter, run + 1, none)
        history = history << 2 | letter & 3
    simd.store(lanes.bits, 0, bits)
    simd.store(lanes.mantissas, 0, mantissa)
    simd.store(lanes.exponents, 0, exponent)


@inline
def _split(value: simd.Vector, tables: Tables) -> tuple[simd.Vector, simd.Vector]:
    """Into a mantissa from 1 to 2, and an exponent."""
    bits = simd.viewed(value, tables.logs)
    exponent = (bits >> _MANTISSA_BITS) - _EXPONENT_BIAS
    return simd.viewed(bits - (exponent << _MANTISSA_BITS), tables.chances), exponent


@inline
def _log_product(mantissa: simd.Vector, exponent: simd.Vector, logs: np.ndarray) -> simd.Vector:
    """In `UNITS`. The table is of the mantissa's first twelve bits."""
    fraction = simd.gather(logs, simd.viewed(mantissa, logs) >> _MANTISSA_BITS - 12 & len(logs) - 1)
    return ((exponent << 16) + fraction) * UNITS + ONE // 2 >> 16


@inline
def _by_letter(values: np.ndarray, letter: simd.Vector) -> simd.Vector:
    """0 where it is masked."""
    chosen = simd.splat(values, 0.0)
    for other in range(4):
        chosen = simd.where(letter == other, simd.splat(values, values[other]), chosen)
    return chosen


@inline
def _by_chain(
    tables: Tables, row: simd.Vector, letter: simd.Vector, goes_on: simd.Vector, boosts: np.ndarray
) -> simd.Vector:
    """The letter's probability by equation 1. It is then added to the `boosts`."""
    one = whole = own = simd.splat(boosts, 1.0)
    for other in range(4):
        is_own = letter == other
        chance = simd.gather(tables.chances[other:], row)
        boost = simd.where(goes_on, simd.load(boosts, other * _LANES), simd.splat(boosts, 0.0))
        whole += chance * boost
        own = simd.where(is_own, chance * (one + boost), own)
        decayed = boost * COMPOSITION_DECAY
        boosted = simd.where(is_own, decayed + tables.boosts[other], decayed)
        simd.store(boosts, other * _LANES, boosted)
    return own / whole


@inline
def _emission(
    repeat: int, letter: simd.Vector, history: simd.Vector, run: simd.Vector, like: np.ndarray
) -> simd.Vector:
    one = simd.splat(like, 1.0)
    if repeat < _TRACTS:
        return simd.where(letter == repeat, one * TRACT_FIDELITY, one * ((1 - TRACT_FIDELITY) / 3))
    period = repeat - _TRACTS + 2
    is_same = letter == history >> 2 * (period - 1) & 3
    known = simd.where(is_same, one * TANDEM_FIDELITY, one * ((1 - TANDEM_FIDELITY) / 3))
    return simd.where(run < period, one * 0.25, known)
