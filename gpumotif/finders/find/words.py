"""Seeds from words and dyads that are commoner than the background expects, counted in all the input.

What is expected of a word follows from the background's probability of it where it stands. So a
word that is common only within repeats, or in patches of its own composition, is no surprise.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import UNITS, PaddedSequences
from gpumotif.compute.native import kernel
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.seeds import Seed, letters_of, matrix_of
from gpumotif.run.runner import Runner

_HALF = 5  # the most letters on each side of a spacer
_SPACERS = range(1, 17)
_LETTERS_FOR_LONG_WORDS = 500_000  # from here on, chance gives every shorter word many times
_NEAR_ENDS = 0.33  # the share of a sequence at each end that a count of its middle leaves out


class Shape(NamedTuple):
    left: int
    spacer: int
    right: int
    margin: float = 0.0


class Word(NamedTuple):
    surprise: float
    shape: Shape
    number: int
    excess: float


def word_seeds(modelled: ModelledSequences, runner: Runner, count: int) -> list[Seed]:
    """Each family of shapes gives its share, and a family of words is looked for centrally too."""
    halves = [(3, 2), (3, 3), (4, 3), (4, 4), (5, 5)][
        : 4 + (modelled.letters > _LETTERS_FOR_LONG_WORDS)
    ]
    families = [
        *(
            [Shape(left, 0, right, margin) for margin in (0.0, _NEAR_ENDS)]
            for left, right in halves
        ),
        *([Shape(half, spacer, half) for spacer in _SPACERS] for half in (3, 4)),
    ]
    starts, each = np.empty(len(modelled.padded.codes), np.uint16), max(count // len(families), 1)
    _number_starts(modelled.padded.codes, starts)
    shapes = [shape for family in families for shape in family]
    counted = runner.map(lambda _, shape: _best_words(modelled, starts, shape, each), shapes)
    words_of, seeds = dict(zip(shapes, counted, strict=True)), []
    for family in families:
        found = [word for shape in family for word in words_of[shape]]
        best = {(word.shape[:3], word.number): word for word in sorted(found)}
        seeds += [_as_seed(word, modelled) for word in sorted(best.values(), reverse=True)[:each]]
    return seeds


def _as_seed(word: Word, modelled: ModelledSequences) -> Seed:
    left, spacer, right, _ = word.shape
    letters = np.insert(letters_of(word.number, left + right), left, [4] * spacer)
    return Seed(
        [matrix_of(letters, modelled.background.frequencies)], sites=max(2 * word.excess, 2)
    )


@functools.cache
def _mirrors(length: int) -> np.ndarray:
    """The number of each word's reverse complement."""
    mirrors = np.zeros(1, np.int32)
    for column in range(length):
        mirrors = np.add.outer(mirrors, np.array([3, 2, 1, 0], np.int32) << 2 * column).ravel()
    return mirrors


def _best_words(
    modelled: ModelledSequences, starts: np.ndarray, shape: Shape, count: int
) -> list[Word]:
    length = shape.left + shape.right
    tallies, rows = np.zeros((4**length, 2), np.int32), np.empty((4**length, 3))
    places = _count(modelled.padded, starts, shape, tallies)
    bits = np.log2(modelled.background.frequencies)
    rows = rows[: _weigh(tallies, _mirrors(length), modelled.both_strands, places, bits, rows)]
    surprises = rows[:, 0].round(6)
    high = np.arange(len(rows))
    if len(rows) > count:
        high = np.flatnonzero(surprises >= np.partition(surprises, -count)[-count])
    best = high[np.argsort(-surprises[high], kind="stable")[:count]]
    return [Word(surprises[at], shape, int(rows[at, 1]), rows[at, 2]) for at in best]


@kernel
def _number_starts(codes: np.ndarray, starts: np.ndarray) -> None:
    word = 0
    for at in range(len(codes) - 1, -1, -1):
        word = starts[at] = word >> 2 | (codes[at] & 3) << 2 * (_HALF - 1)


@kernel
def _count(padded: PaddedSequences, starts: np.ndarray, shape: Shape, tallies: np.ndarray) -> int:
    """Each word's count and summed surprise. Returns the number of places."""
    left, spacer, right = np.uint64(shape.left), np.uint64(shape.spacer), np.uint64(shape.right)
    span, surprise, places = shape.left + shape.spacer + shape.right, padded.context, 0
    for sequence in range(len(padded.starts) - 1):
        first, stop = padded.starts[sequence], padded.starts[sequence + 1] - span
        margin = int((stop - first) * shape.margin)
        for at in range(np.uint64(first + margin), np.uint64(stop - margin)):
            if padded.clear[at] >= span:
                second = at + left + spacer
                word = starts[at] >> 2 * (_HALF - shape.left) << 2 * shape.right
                word |= starts[second] >> 2 * (_HALF - shape.right)
                own = (
                    surprise[at + left] - surprise[at] + surprise[second + right] - surprise[second]
                )
                tallies[np.uint64(word), 0] += 1
                tallies[np.uint64(word), 1] += np.int16(own)
                places += 1
    return places


@kernel
def _weigh(
    tallies: np.ndarray,
    mirrors: np.ndarray,
    both_strands: bool,
    places: int,
    letter_bits: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Rows of (surprise, word, excess) for the words in excess. Returns how many there are."""
    found = 0
    for word in range(len(tallies)):
        seen, surprise, strands = tallies[word, 0], tallies[word, 1], 1
        if seen and both_strands and mirrors[word] != word:
            mirror = tallies[mirrors[word]]
            seen = (seen + mirror[0]) * (word < mirrors[word] or mirror[0] == 0)
            surprise, strands = surprise + mirror[1], 2
        if seen < 2:
            continue
        bits, rest = -surprise / (seen * UNITS), word + len(tallies)
        while rest > 1:
            bits, rest = bits + letter_bits[rest & 3], rest >> 2
        expected = strands * places * math.exp(bits * math.log(2))
        if seen > expected:
            rows[found, 0] = seen * math.log(seen / expected) - seen + expected
            rows[found, 1], rows[found, 2] = word, seen - expected
            found += 1
    return found
