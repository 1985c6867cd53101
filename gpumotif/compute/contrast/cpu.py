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
from gpumotif.compute.native import inline, kernel
from gpumotif.compute.real import LOG_OF_TWO, exp, log, rounded

_MOST_WORDS = 625  # so that a table stays in the cache: four bases, or two residues


class _Blocks(NamedTuple):
    """A PWM as tables, and room to score one sequence."""

    width: int
    base: int  # the letters, with the unknown one
    word_length: int
    tables: np.ndarray  # [strand, block of columns, word]
    powers: np.ndarray
    words: np.ndarray  # [place], from where the first start hangs over
    scores: np.ndarray  # [strand, start]

    @classmethod
    def of(cls, texts: Texts, pwm: np.ndarray) -> "_Blocks":
        width, base = pwm.shape
        word_length = 4 if base**4 <= _MOST_WORDS else 2
        columns = np.zeros((texts.strands, width + -width % word_length, base), np.int32)
        columns[:, :width] = [pwm, _mirrored(pwm)][: texts.strands]
        tables = columns[:, ::word_length]
        for column in range(1, word_length):
            tables = tables[..., None] + columns[:, column::word_length, None]
            tables = tables.reshape(*tables.shape[:2], -1)
        longest = int(np.diff(texts.starts).max())
        words = np.zeros(longest + columns.shape[1], np.uint16)
        scores = np.zeros((texts.strands, longest), np.int32)
        return cls(width, base, word_length, tables, POWERS, words, scores)

    def by_letter(self, by_word: np.ndarray) -> np.ndarray:
        """From sums in the shape of the tables to [column, letter]."""
        strands = len(by_word)
        cells = by_word.reshape(strands, -1, *[self.base] * self.word_length)
        places = set(range(2, cells.ndim))
        columns = np.stack([cells.sum(axis=tuple(places - {it})) for it in sorted(places)], axis=2)
        forward, *reverse = columns.reshape(strands, -1, self.base)[:, : self.width]
        return forward + sum(map(_mirrored, reverse))


def _mirrored(pwm: np.ndarray) -> np.ndarray:
    """The reverse complement; the unknown letter stays last."""
    return np.hstack([pwm[::-1, -2::-1], pwm[::-1, -1:]])


def log_occupancies(texts: Texts, pwm: np.ndarray) -> np.ndarray:
    occupancies = np.zeros(len(texts.starts) - 1)
    _log_occupancies(texts, _Blocks.of(texts, pwm), occupancies)
    return occupancies


def contrast_gradient(labelled: Labelled, pwm: np.ndarray, link: Link) -> Gradient:
    blocks = _Blocks.of(labelled.texts, pwm)
    totals = np.zeros(TOTALS, np.int64)
    by_word = np.zeros(blocks.tables.shape, np.int64)
    _contrast_gradient(labelled, blocks, link, totals, by_word)
    return Gradient(totals, blocks.by_letter(by_word))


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
            for start in range(np.uint64(length)):
                behind = top - blocks.scores[strand, start]
                if behind < GRADIENT_CUT:
                    part = scale * _likelihood(behind, blocks.powers) >> TOP_SHIFT
                    for block in range(np.uint64(by_word.shape[1])):
                        word = blocks.words[start + block * np.uint64(blocks.word_length)]
                        by_word[strand, block, word] += part


@inline
def _score_sequence(texts: Texts, sequence: int, blocks: _Blocks) -> tuple[float, int, int]:
    """Fill in its words and scores. Returns its log occupancy, its top score and its summed likelihoods."""
    letters = texts.codes[texts.starts[sequence] : texts.starts[sequence + 1] - 1]
    length = len(letters)
    _spell_words(letters, blocks)
    top = -(1 << 30)
    for strand in range(texts.strands):
        scores = blocks.scores[strand]
        scores[:length] = 0
        for block in range(blocks.tables.shape[1]):
            table = blocks.tables[strand, block]
            words = blocks.words[block * blocks.word_length :]
            for start in range(np.uint64(length)):
                scores[start] += table[words[start]]
        for start in range(np.uint64(length)):
            top = max(top, scores[start])
    total = 0
    for strand in range(texts.strands):
        for start in range(np.uint64(length)):
            behind = top - blocks.scores[strand, start]
            total += _likelihood(min(behind, SUM_CUT), blocks.powers) * (behind < SUM_CUT)
    mean = total / (length * texts.strands)
    return log(mean) + (top / UNITS - TOP_SHIFT) * LOG_OF_TWO, top, total


@inline
def _spell_words(letters: np.ndarray, blocks: _Blocks) -> None:
    words = blocks.words
    overhang = blocks.width // 2
    places = len(letters) + blocks.tables.shape[1] * blocks.word_length
    words[:places] = blocks.base - 1
    inside = words[overhang:]
    for at in range(np.uint64(len(letters))):
        inside[at] = letters[at]
    # Each pass joins a word to the one that follows it, and so doubles their length.
    length = 1
    base = blocks.base
    while length < blocks.word_length:
        following = words[length:]
        for at in range(np.uint64(places - 2 * length + 1)):
            words[at] = words[at] * base + following[at]
        length *= 2
        base *= base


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
