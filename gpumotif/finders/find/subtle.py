"""Seeds from the exact and structured engines, for motifs whose sites share no word.

Such a motif can be found only if many sequences have it, so an even sample of them is enough.
"""

import bisect
import dataclasses
from collections.abc import Callable

import numpy as np

from gpumotif.compute.box_links import Shapes, Text
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, unpack
from gpumotif.finders.exact.bitmaps import BitmapEngine
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.refine import seeds_wanted
from gpumotif.finders.find.seeds import Seed, matrix_of
from gpumotif.finders.find.variations import with_partners
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.finders.structured.job import StructuredJob
from gpumotif.finders.structured.search import expected_by_chance, rank_models
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.sequences import Sequences
from gpumotif.model.template import Template
from gpumotif.run.runner import Runner
from gpumotif.stats.chance import WordChance

# Length, mismatches, the letters to sample, and the share of the sequences that must have a site.
_EXACT = ((10, 2, 100_000, 0.0), (12, 2, 100_000, 0.0), (15, 4, 16_000, 0.9))
_TWO_BOXES, _ERRORS, _GAP_SPREAD, _LETTERS_FOR_TWO_BOXES = "5:1[3,22]5:1", 1, 2, 8_000
_MOST_SEQUENCES = 200
_BY_CHANCE = 3.0  # as a power of ten: the quorum is as low as keeps chance motifs to this
_SEEDS = 6  # from each search, at most
_PARTNERED = 2


def subtle_seeds(modelled: ModelledSequences, runner: Runner, is_first: bool) -> list[Seed]:
    """The two slow searches are only for an input in which nothing has been found."""
    plain, seeds = modelled.sequences.masked(modelled.in_repeat), []
    each = min(seeds_wanted(modelled) // 7, _SEEDS)
    for length, mismatches, letters, share in _EXACT if is_first else _EXACT[:-1]:
        sample = StrandedSequences(_sample(plain, modelled, letters), modelled.both_strands)
        words, log10_e_values = _exact(sample, runner, length, mismatches, share)
        for rank, word in enumerate(words[:each]):
            seed = Seed([matrix_of(word, modelled.background.frequencies)], sites=len(plain))
            is_promising = rank < _PARTNERED and log10_e_values[rank] < 0
            seeds += with_partners(modelled, seed) if is_promising else [seed]
    if not is_first:
        return seeds
    sample = StrandedSequences(
        _sample(plain, modelled, _LETTERS_FOR_TWO_BOXES), modelled.both_strands
    )
    return seeds + _two_boxes(sample, modelled, runner)[:each]


def _sample(sequences: Sequences, modelled: ModelledSequences, letters: int) -> Sequences:
    """Of whole sequences, or of the pieces of very long ones."""
    starts = modelled.padded.starts - modelled.padded.starts[0]
    pieces = len(starts) - 1
    count = min(pieces, _MOST_SEQUENCES, max(letters * pieces // max(modelled.letters, 1), 1))
    chosen = np.arange(count) * pieces // count
    rows = [sequences.codes[starts[at] : starts[at + 1] - 1] for at in chosen]
    return Sequences.join([""] * count, rows, sequences.alphabet)


def _quorum(
    sample: StrandedSequences, share: float, log10_by_chance: Callable[[int], float]
) -> int | None:
    total = len(sample.sequences)
    quorums = range(max(round(share * total), 3), total + 1)
    at = bisect.bisect_left(quorums, True, key=lambda it: log10_by_chance(it) < _BY_CHANCE)
    return quorums[at] if at < len(quorums) else None


def _exact(
    sample: StrandedSequences, runner: Runner, length: int, mismatches: int, share: float
) -> tuple[np.ndarray, np.ndarray]:
    """The best (l, d) motifs, and their E-values."""
    sequences, spell = sample.sequences, sample.sequences.alphabet.spell
    chance = WordChance(sequences, length, mismatches, sample.both_strands)
    quorum = _quorum(sample, share, chance.log10_expected)
    if quorum is None:
        return np.empty((0, length), np.uint8), np.empty(0)
    problem = MotifProblem(pack_windows(sequences, length, sample.both_strands), mismatches, quorum)
    rows = runner.search(BitmapEngine(problem, chance.frequencies))
    words, support = unpack(rows[:, :2].T, length), rows[:, 2].astype(int)
    if sample.both_strands:
        is_first = spell(words) <= spell(reverse_complement(words))
        words, support = words[is_first], support[is_first]
    log10_p = chance.log10_p_values(words, support, np.zeros(len(words), bool)).round(6)
    best = np.argsort(log10_p, kind="stable")[:_SEEDS]
    return words[best], log10_p[best] + chance.log10_motifs


def _two_boxes(
    sample: StrandedSequences, modelled: ModelledSequences, runner: Runner
) -> list[Seed]:
    background, shapes = modelled.background, Template.parse(_TWO_BOXES).shapes(_GAP_SPREAD)
    text = Text.of(sample.sequences, sample.both_strands, count_repeats=False)
    job = StructuredJob("two boxes", text, Shapes(shapes, _ERRORS), 0, [], sample.frequencies)
    quorum = _quorum(sample, 0, expected_by_chance(sample, background, job))
    if quorum is None:
        return []
    ranking = rank_models(sample, runner, background, dataclasses.replace(job, quorum=quorum))
    return [
        Seed(
            [matrix_of(box, background.frequencies) for box in shape.split(letters)],
            [(shape.gaps[0][0], shape.gaps[0][-1])],
        )
        for shape, letters in ranking.best(_SEEDS)
    ]
