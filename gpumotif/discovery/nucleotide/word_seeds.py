"""Seeds from the words and dyads that are commoner than the background expects."""

from typing import NamedTuple

import numpy as np

from gpumotif.backgrounds.nucleotide import NucleotideBackground
from gpumotif.compute.nucleotide_em import WordCounts
from gpumotif.discovery import effort
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import SEED_MIN_SITES
from gpumotif.seeds.words import ANY_LETTER, box_of, letters_of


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
        # The last whole count, and the background that it was taken under.
        self._kept: tuple[WordCounts, NucleotideBackground] | None = None

    def seeds(self, data: NucleotideData) -> list[MotifModel]:
        """Each length of word and of dyad gives equally many. Words are counted in the middle alone, too.

        A large input is not counted whole until a sample of it shows no strong word.
        """
        backend = data.runner.backend
        groups = _groups_of_shapes(data.letter_count)
        shapes = np.array([shape for group in groups for shape in group])
        if self._kept is None and data.letter_count > effort.LETTERS_TO_COUNT_A_SAMPLE:
            sample = data.em.sample(data.letter_count // effort.SAMPLED_LETTERS)
            counts = WordCounts.of(backend, sample.padded, shapes)
            words = _best_words(data, counts, data.frequencies, groups)
            if words and max(words).log_likelihood_ratio > effort.STRONG_WORD_NATS:
                return [_as_seed(word, data.frequencies, sample.scale) for word in words]

        is_large = data.letter_count > effort.LETTERS_FOR_LONG_WORDS
        if is_large and self._kept and self._kept[1].is_close_to(data.background):
            self._kept[0].update(backend, data.em.padded.clear)
        else:
            self._kept = WordCounts.of(backend, data.em.padded, shapes), data.background
        counts, background = self._kept
        words = _best_words(data, counts, background.frequencies, groups)
        return [_as_seed(word, data.frequencies) for word in words]


def _best_words(
    data: NucleotideData, counts: WordCounts, frequencies: np.ndarray, groups: list[list[_Shape]]
) -> list[_Word]:
    each = max(data.seed_count // len(groups), 1)
    found = iter(counts.best(data.runner.backend, frequencies, each).tolist())
    best = []
    for group in groups:
        words = sorted(
            _Word(ratio, shape, int(number), excess)
            for shape in group
            for ratio, number, excess in next(found)
            if ratio
        )
        at_best_margin = {(word.shape._replace(margin=0), word.number): word for word in words}
        best += sorted(at_best_margin.values(), reverse=True)[:each]
    return best


def _groups_of_shapes(letters: int) -> list[list[_Shape]]:
    halves = list(effort.WORD_HALVES)
    if letters > effort.LETTERS_FOR_LONG_WORDS:
        halves.append(effort.LONG_WORD_HALVES)
    margins = (0, effort.CENTRAL_MARGIN_PERCENT)
    return [
        *([_Shape(left, 0, right, margin) for margin in margins] for left, right in halves),
        *([_Shape(half, it, half) for it in effort.DYAD_SPACERS] for half in effort.DYAD_HALVES),
    ]


def _as_seed(word: _Word, frequencies: np.ndarray, scale: float = 1) -> MotifModel:
    left, spacer, right, _ = word.shape
    known = letters_of(word.number, left + right).tolist()
    letters = np.array([*known[:left], *[ANY_LETTER] * spacer, *known[left:]])
    # About as many sites again will differ from the word.
    sites = max(2 * scale * word.excess, SEED_MIN_SITES)
    return MotifModel([box_of(letters, frequencies)], sites=sites)
