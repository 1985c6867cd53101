"""Seeds from words and dyads that are commoner than the background expects."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.word_counts import best_words
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.seeds import Seed, letters_of, matrix_of
from gpumotif.run.runner import Runner

_SPACERS = range(1, 17)
_LETTERS_FOR_LONG_WORDS = 500_000  # from here on, chance gives every shorter word many times
_NEAR_ENDS = 33  # the percentage of a sequence at each end that a count of its middle leaves out


class Shape(NamedTuple):
    left: int
    spacer: int
    right: int
    margin: int = 0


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
        *([Shape(left, 0, right, margin) for margin in (0, _NEAR_ENDS)] for left, right in halves),
        *([Shape(half, spacer, half) for spacer in _SPACERS] for half in (3, 4)),
    ]
    each, seeds = max(count // len(families), 1), []
    words_of = _best_words(modelled, runner, [it for family in families for it in family], each)
    for family in families:
        found = [word for shape in family for word in words_of[shape]]
        best = {(word.shape[:3], word.number): word for word in sorted(found)}
        seeds += [_as_seed(word, modelled) for word in sorted(best.values(), reverse=True)[:each]]
    return seeds


def _as_seed(word: Word, modelled: ModelledSequences) -> Seed:
    left, spacer, right, _ = word.shape
    known = letters_of(word.number, left + right).tolist()
    letters = np.array([*known[:left], *[4] * spacer, *known[left:]])
    return Seed(
        [matrix_of(letters, modelled.background.frequencies)], sites=max(2 * word.excess, 2)
    )


def _best_words(
    modelled: ModelledSequences, runner: Runner, shapes: list[Shape], count: int
) -> dict[Shape, list[Word]]:
    padded, table = modelled.padded, np.array(shapes)
    bits, portions = np.log2(modelled.background.frequencies), runner.portions(len(shapes))
    found = runner.map(lambda on, own: best_words(on, padded, table[own], bits, count), portions)
    return {
        shapes[at]: [Word(it, shapes[at], int(word), excess) for it, word, excess in rows if it]
        for at, rows in zip(np.concatenate(portions), np.concatenate(found).tolist(), strict=True)
    }
