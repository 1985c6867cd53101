"""Seeds from the words and dyads that are commoner than the background expects."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.nucleotide_em import WordCounts
from gpumotif.finders.background.nucleotide import NucleotideBackground
from gpumotif.finders.discovery import effort
from gpumotif.finders.discovery.nucleotide.data import NucleotideData
from gpumotif.finders.discovery.nucleotide.seeds import ANY_LETTER, box_of, letters_of, seed_count
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import SEED_MIN_SITES


class _Shape(NamedTuple):
    left: int
    spacer: int
    right: int
    margin: int = 0  # the percentage of each sequence, at each end, that is not counted


class _Word(NamedTuple):
    log_likelihood_ratio: float  # of its count, by Poisson's distribution
    shape: _Shape
    number: int
    excess: float  # occurrences beyond those expected


class WordSeeder:
    """It serves the rounds of one search, each of which has more letters masked than the last."""

    def __init__(self) -> None:
        self._kept: tuple[WordCounts, NucleotideBackground] | None = None

    def seeds(self, data: NucleotideData) -> list[MotifModel]:
        """Each length of word and of dyad gives equally many. Words are counted in the middle alone, too."""
        groups = _groups_of_shapes(data.letter_count)
        each = max(seed_count(data) // len(groups), 1)
        shapes = [shape for group in groups for shape in group]
        counts, background = self._counts(data, np.array(shapes))
        found = counts.best(data.runner.following, background.frequencies, each)
        words_of = {
            shape: [_Word(ratio, shape, int(word), excess) for ratio, word, excess in rows if ratio]
            for shape, rows in zip(shapes, found.tolist(), strict=True)
        }
        seeds = []
        for group in groups:
            words = sorted(word for shape in group for word in words_of[shape])
            at_best_margin = {(word.shape._replace(margin=0), word.number): word for word in words}
            best = sorted(at_best_margin.values(), reverse=True)[:each]
            seeds += [_as_seed(word, data.frequencies) for word in best]
        return seeds

    def _counts(
        self, data: NucleotideData, shapes: np.ndarray
    ) -> tuple[WordCounts, NucleotideBackground]:
        """With the background that they were taken under. In a large input only the erased words are counted."""
        backend = data.runner.following
        is_large = data.letter_count > effort.LETTERS_FOR_LONG_WORDS
        if is_large and self._kept and self._kept[1].is_close_to(data.background):
            self._kept[0].update(backend, data.em)
        else:
            self._kept = WordCounts.of(backend, data.em, shapes), data.background
        return self._kept


def _groups_of_shapes(letters: int) -> list[list[_Shape]]:
    halves = list(effort.WORD_HALVES)
    if letters > effort.LETTERS_FOR_LONG_WORDS:
        halves.append(effort.LONG_WORD_HALVES)
    margins = (0, effort.CENTRAL_MARGIN_PERCENT)
    return [
        *([_Shape(left, 0, right, margin) for margin in margins] for left, right in halves),
        *([_Shape(half, it, half) for it in effort.DYAD_SPACERS] for half in effort.DYAD_HALVES),
    ]


def _as_seed(word: _Word, frequencies: np.ndarray) -> MotifModel:
    left, spacer, right, _ = word.shape
    known = letters_of(word.number, left + right).tolist()
    letters = np.array([*known[:left], *[ANY_LETTER] * spacer, *known[left:]])
    # About as many sites again will differ from the word.
    return MotifModel([box_of(letters, frequencies)], sites=max(2 * word.excess, SEED_MIN_SITES))
