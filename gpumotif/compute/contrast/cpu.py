"""Neighbouring columns are scored together, by a table of every word that can stand under them."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.contrast import (
    BY_CONTROL_ODDS,
    BY_INPUT_ODDS,
    BY_INTERCEPT,
    BY_NULL_WEIGHT,
    GRADIENT_CUT,
    LOG_LIKELIHOOD,
    POWERS,
    SUM_CUT,
    SUM_SHIFT,
    TOP_SHIFT,
    TOTALS,
    UNIT_SHIFT,
    UNITS,
    Gradient,
    Labelled,
    Link,
    Texts,
)
from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.native.threads import in_parts
from gpumotif.compute.real import LOG_OF_TWO, exp, log, rounded

_TABLE = 32  # entries that one instruction looks up: a pair of bases, or one residue
_COST = 4  # of a letter here, beside one in the E-step
_LOWEST = -(1 << 30)


class _Blocks(NamedTuple):
    """A PWM as tables, and room to score one sequence."""

    width: int
    base: int  # the letters, with the unknown one
    key_length: int  # columns that are scored together; a word has twice as many
    tables: np.ndarray  # [block of columns, strand, key]
    powers: np.ndarray
    # [place], from where the first start hangs over
    keys: np.ndarray
    words: np.ndarray
    scores: np.ndarray  # [strand, start]
    near_top: np.ndarray  # starts

    @classmethod
    def of(cls, texts: Texts, pwm: np.ndarray) -> "_Blocks":
        width, base = pwm.shape
        key_length = 2 if base**2 <= _TABLE else 1
        columns = np.zeros((width + -width % (2 * key_length), 2, base), np.int32)
        columns[:width, 0] = pwm
        columns[:width, 1] = _mirrored(pwm)
        if key_length == 2:
            columns = (columns[::2, :, :, None] + columns[1::2, :, None]).reshape(-1, 2, base**2)
        tables = np.zeros((len(columns), 2, _TABLE), np.int32)
        tables[..., : columns.shape[2]] = columns
        room = int(np.diff(texts.starts).max()) + width + 2 * simd.PADDING
        keys = np.zeros(room, np.uint8)
        words = np.zeros(room, np.uint16)
        scores, (near_top,) = np.split(np.zeros((3, room), np.int32), [2])
        return cls(width, base, key_length, tables, POWERS, keys, words, scores, near_top)

    def zeros_by_word(self, strands: int) -> np.ndarray:
        """[strand, block of a word's columns, word]"""
        shape = strands, len(self.tables) // 2, self.base ** (2 * self.key_length)
        return np.zeros(shape, np.int64)

    def by_letter(self, by_word: np.ndarray) -> np.ndarray:
        """From such sums to [column, letter]."""
        strands = len(by_word)
        by_column = by_word
        for length in range(self.key_length, 0, -1):  # words into keys, and keys into letters
            cells = by_column.reshape(strands, -1, self.base**length, self.base**length)
            by_column = np.stack([cells.sum(axis=3), cells.sum(axis=2)], axis=2)
        forward, *reverse = by_column.reshape(strands, -1, self.base)[:, : self.width]
        return forward + sum(map(_mirrored, reverse))


def _mirrored(pwm: np.ndarray) -> np.ndarray:
    """The reverse complement; the unknown letter stays last."""
    return np.hstack([pwm[::-1, -2::-1], pwm[::-1, -1:]])


def log_occupancies(texts: Texts, pwm: np.ndarray) -> np.ndarray:
    occupancies = np.zeros(len(texts.starts) - 1)

    def of_sequences(first: int, stop: int) -> None:
        some = texts._replace(starts=texts.starts[first : stop + 1])
        _log_occupancies(some, _Blocks.of(some, pwm), occupancies[first:stop])

    in_parts(of_sequences, len(occupancies), _COST * (texts.starts[-1] - texts.starts[0]))
    return occupancies


def contrast_gradient(labelled: Labelled, pwm: np.ndarray, link: Link) -> Gradient:
    texts, labels, null_logits = labelled

    def of_sequences(first: int, stop: int) -> Gradient:
        some = texts._replace(starts=texts.starts[first : stop + 1])
        blocks = _Blocks.of(some, pwm)
        totals = np.zeros(TOTALS, np.int64)
        by_word = blocks.zeros_by_word(texts.strands)
        part = Labelled(some, labels[first:stop], null_logits[first:stop])
        _contrast_gradient(part, blocks, link, totals, by_word)
        return Gradient(totals, blocks.by_letter(by_word))

    parts = in_parts(of_sequences, len(labels), _COST * (texts.starts[-1] - texts.starts[0]))
    return Gradient._make(map(sum, zip(*parts, strict=True)))


@kernel
def _log_occupancies(texts: Texts, blocks: _Blocks, occupancies: np.ndarray) -> None:
    for sequence in range(len(occupancies)):
        occupancies[sequence] = _score_sequence(texts, sequence, blocks)[0]


@kernel
def _contrast_gradient(
    labelled: Labelled, blocks: _Blocks, link: Link, totals: np.ndarray, by_word: np.ndarray
) -> None:
    texts = labelled.texts
    for sequence in range(len(labelled.labels)):
        occupancy, top, total = _score_sequence(texts, sequence, blocks)
        label = labelled.labels[sequence]
        null_logit = labelled.null_logits[sequence]
        as_input, site_as_input = _softplus(occupancy + link.input_odds)
        as_control, site_as_control = _softplus(occupancy + link.control_odds)
        logit = link.intercept + link.null_weight * null_logit + as_input - as_control
        normaliser, fitted = _softplus(logit)
        residual = label - fitted
        totals[LOG_LIKELIHOOD] += _whole(label * logit - normaliser)
        totals[BY_INTERCEPT] += _whole(residual)
        totals[BY_NULL_WEIGHT] += _whole(residual * null_logit)
        totals[BY_INPUT_ODDS] += _whole(residual * site_as_input)
        totals[BY_CONTROL_ODDS] -= _whole(residual * site_as_control)

        # The derivative by the log occupancy, which the starts share in proportion to their likelihoods.
        by_occupancy = residual * (site_as_input - site_as_control)
        scale = _whole(by_occupancy * ((1 << TOP_SHIFT) / total))
        length = texts.starts[sequence + 1] - texts.starts[sequence] - 1
        for strand in range(texts.strands):
            _add_to_gradient(blocks.scores[strand, :length], top, scale, blocks, by_word[strand])


@inline
def _add_to_gradient(
    scores: np.ndarray, top: int, scale: int, blocks: _Blocks, by_word: np.ndarray
) -> None:
    near_top = blocks.near_top
    count = 0
    for first in range(0, len(scores), simd.lanes(scores)):
        is_near = simd.bits(simd.load(scores, first) > top - GRADIENT_CUT)
        simd.store_selected(near_top, count, simd.lane_numbers(scores) + first, is_near)
        count += simd.popcount(is_near)
    for index in range(np.uint64(count)):
        start = np.uint32(near_top[index])
        part = scale * _likelihood(top - scores[start], blocks.powers) >> TOP_SHIFT
        for block in range(np.uint64(len(by_word))):
            word = blocks.words[start + block * np.uint64(2 * blocks.key_length)]
            by_word[block, word] += part


@inline
def _score_sequence(texts: Texts, sequence: int, blocks: _Blocks) -> tuple[float, int, int]:
    """Fill in its words and scores. Returns its log occupancy, its top score and its summed likelihoods."""
    letters = texts.codes[texts.starts[sequence] : texts.starts[sequence + 1] - 1]
    length = len(letters)
    _spell_words(letters, blocks)
    tops = lowest = simd.splat(blocks.scores, _LOWEST)
    for first in range(0, length, simd.lanes(blocks.scores)):
        forward = reverse = simd.splat(blocks.scores, 0)
        for block in range(len(blocks.tables)):
            keys = simd.load_sixteen_bytes(blocks.keys, first + block * blocks.key_length)
            by_strand = blocks.tables[np.uint64(block)]
            forward += simd.wide_lookup(by_strand[0], keys)
            reverse += simd.wide_lookup(by_strand[1], keys)
        is_start = simd.lane_numbers(blocks.scores) < length - first
        forward = simd.where(is_start, forward, lowest)
        reverse = simd.where(is_start, reverse, lowest) if texts.strands == 2 else lowest
        simd.store(blocks.scores[0], first, forward)
        simd.store(blocks.scores[1], first, reverse)
        tops = simd.where(forward > tops, forward, tops)
        tops = simd.where(reverse > tops, reverse, tops)
    top = simd.largest(tops)

    near_top = blocks.near_top
    total = 0
    for strand in range(texts.strands):
        count = 0
        for first in range(0, length, simd.lanes(near_top)):
            behind = simd.splat(near_top, top) - simd.load(blocks.scores[strand], first)
            is_near = simd.bits(behind < SUM_CUT)
            simd.store_selected(near_top, count, behind, is_near)
            count += simd.popcount(is_near)
        for index in range(np.uint64(count)):
            total += _likelihood(near_top[index], blocks.powers)
    mean = total / (length * texts.strands)
    return log(mean) + (top / UNITS - TOP_SHIFT) * LOG_OF_TWO, top, total


@inline
def _spell_words(letters: np.ndarray, blocks: _Blocks) -> None:
    keys = blocks.keys
    base = blocks.base
    places = len(letters) + len(blocks.tables) * blocks.key_length
    for at in range(0, places + simd.lanes(blocks.words), simd.lanes(keys)):
        simd.store(keys, at, simd.splat(keys, base - 1))
    inside = keys[blocks.width // 2 :]
    for at in range(np.uint64(len(letters))):
        inside[at] = letters[at]
    if blocks.key_length == 2:
        for at in range(0, places, simd.lanes(blocks.words)):
            pairs = simd.load_bytes(keys, at) * base + simd.load_bytes(keys, at + 1)
            simd.store(keys, at, pairs)
        base *= base
    for at in range(0, places, simd.lanes(blocks.words)):
        words = simd.load_bytes(keys, at) * base + simd.load_bytes(keys, at + blocks.key_length)
        simd.store(blocks.words, at, words)


@inline
def _likelihood(behind: int, powers: np.ndarray) -> int:
    return powers[np.uint64(behind & UNITS - 1)] >> (behind >> UNIT_SHIFT)


@inline
def _softplus(x: float) -> tuple[float, float]:
    """ln(1 + e**x), and its derivative."""
    small = exp(-abs(x))
    return max(x, 0.0) + log(1 + small), (1.0 if x > 0 else small) / (1 + small)


@inline
def _whole(value: float) -> int:
    return rounded(value * (1 << SUM_SHIFT))
