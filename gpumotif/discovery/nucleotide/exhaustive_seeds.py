"""Seeds from the exact and structured engines, for motifs whose sites share no word.

Such a motif can be found only if many sequences have it, so an even sample of them is enough.
"""

import dataclasses

import numpy as np

from gpumotif.compute.box_links import Shapes, Text
from gpumotif.discovery import effort
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.discovery.nucleotide.variations import with_partners
from gpumotif.engines.structured.job import StructuredJob
from gpumotif.engines.structured.ranking import expected_by_chance, rank_models
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.sequences import Sequences
from gpumotif.model.template import Template
from gpumotif.seeds.exhaustive import best_exact, lowest_quorum
from gpumotif.seeds.words import box_of
from gpumotif.sites.stranded import StrandedSequences


def exhaustive_seeds(data: NucleotideData, includes_slowest: bool) -> list[MotifModel]:
    without_repeats = data.sequences.masked(data.in_simple_repeat)
    each = min(data.seed_count // effort.WORD_SEEDS_PER_EXHAUSTIVE, effort.MOST_SEEDS_PER_SEARCH)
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


def _two_boxes(sample: StrandedSequences, data: NucleotideData, count: int) -> list[MotifModel]:
    background = data.background.chain.words
    shapes = Template.parse(effort.TWO_BOX_TEMPLATE).shapes(effort.TWO_BOX_GAP_SPREAD)
    text = Text.of(sample.sequences, sample.both_strands, count_repeats=False)
    job = StructuredJob(
        "two boxes", text, Shapes(shapes, effort.TWO_BOX_ERRORS), 0, [], sample.frequencies
    )
    quorum = lowest_quorum(sample, 0, expected_by_chance(sample, background, job))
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
