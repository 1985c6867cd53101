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
from gpumotif.finders.discovery import effort
from gpumotif.finders.discovery.nucleotide.data import NucleotideData
from gpumotif.finders.discovery.nucleotide.seeds import box_of, seed_count
from gpumotif.finders.discovery.nucleotide.variations import with_partners
from gpumotif.finders.exact.bitmaps import BitmapEngine
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.finders.structured.job import StructuredJob
from gpumotif.finders.structured.search import expected_by_chance, rank_models
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.sequences import Sequences
from gpumotif.model.template import Template
from gpumotif.run.runner import Runner
from gpumotif.stats.chance import WordChance

_LEAST_QUORUM = 3


def exhaustive_seeds(data: NucleotideData, includes_slowest: bool) -> list[MotifModel]:
    without_repeats = data.sequences.masked(data.in_simple_repeat)
    each = min(seed_count(data) // effort.WORD_SEEDS_PER_EXHAUSTIVE, effort.MOST_SEEDS_PER_SEARCH)
    seeds = []
    for search in [*effort.EXACT_SEARCHES, *[effort.SLOW_EXACT_SEARCH] * includes_slowest]:
        sample = _sample(without_repeats, data, search.sampled_letters)
        words, log10_e_values = best_exact(sample, data.runner, search, each)
        for rank, word in enumerate(words):
            seed = MotifModel([box_of(word, data.frequencies)], sites=len(without_repeats))
            is_promising = rank < effort.SEEDS_GIVEN_PARTNERS and log10_e_values[rank] < 0
            seeds += with_partners(data, seed) if is_promising else [seed]
    if includes_slowest:
        sample = _sample(without_repeats, data, effort.TWO_BOX_SAMPLED_LETTERS)
        seeds += _two_boxes(sample, data, each)
    return seeds


def _sample(sequences: Sequences, data: NucleotideData, letters: int) -> StrandedSequences:
    """Of whole sequences, or of the pieces of very long ones."""
    starts = data.em.letters.piece_starts
    pieces = len(starts) - 1
    wanted = max(letters * pieces // max(data.letter_count, 1), 1)
    count = min(pieces, effort.MOST_SAMPLED_SEQUENCES, wanted)
    chosen = np.arange(count) * pieces // count
    rows = [sequences.codes[starts[at] : starts[at + 1] - 1] for at in chosen]
    sample = Sequences.join([""] * count, rows, sequences.alphabet)
    return StrandedSequences(sample, data.dataset.both_strands)


def _lowest_quorum(
    sample: StrandedSequences, fraction: float, log10_by_chance: Callable[[int], float]
) -> int | None:
    """From that fraction of the sample up, at which chance gives few enough motifs."""
    total = len(sample.sequences)
    quorums = range(max(round(fraction * total), _LEAST_QUORUM), total + 1)
    at = bisect.bisect_left(
        quorums, True, key=lambda quorum: log10_by_chance(quorum) < effort.LOG10_CHANCE_MOTIFS
    )
    return quorums[at] if at < len(quorums) else None


def best_exact(
    sample: StrandedSequences, runner: Runner, search: effort.ExactSearch, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The best (l, d) motifs, and log10 of their E-values."""
    sequences = sample.sequences
    chance = WordChance(sequences, search.length, search.mismatches, sample.both_strands)
    quorum = _lowest_quorum(sample, search.min_quorum, chance.log10_expected)
    if quorum is None:
        return np.empty((0, search.length), np.uint8), np.empty(0)
    windows = pack_windows(sequences, search.length, sample.both_strands)
    problem = MotifProblem(windows, search.mismatches, quorum)
    rows = runner.search(BitmapEngine(problem, chance.frequencies))
    words = unpack(rows[:, :2].T, search.length)
    support = rows[:, 2].astype(int)
    if sample.both_strands:
        spell = sequences.alphabet.spell
        is_first = spell(words) <= spell(reverse_complement(words))
        words = words[is_first]
        support = support[is_first]
    log10_p = chance.log10_p_values(words, support, np.zeros(len(words), bool)).round(6)
    best = np.argsort(log10_p, kind="stable")[:count]
    return words[best], log10_p[best] + chance.log10_motifs


def _two_boxes(sample: StrandedSequences, data: NucleotideData, count: int) -> list[MotifModel]:
    background = data.background.chain.words
    shapes = Template.parse(effort.TWO_BOX_TEMPLATE).shapes(effort.TWO_BOX_GAP_SPREAD)
    text = Text.of(sample.sequences, sample.both_strands, count_repeats=False)
    job = StructuredJob(
        "two boxes", text, Shapes(shapes, effort.TWO_BOX_ERRORS), 0, [], sample.frequencies
    )
    quorum = _lowest_quorum(sample, 0, expected_by_chance(sample, background, job))
    if quorum is None:
        return []
    ranking = rank_models(sample, data.runner, background, dataclasses.replace(job, quorum=quorum))
    return [
        MotifModel(
            [box_of(word, data.frequencies) for word in shape.split(letters)],
            [(shape.gaps[0][0], shape.gaps[0][-1])],
        )
        for shape, letters in ranking.best(count)
    ]
