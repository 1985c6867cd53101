"""Seeds from spaced words of residues, or of classes of them, and for the C terminus."""

import itertools

import numpy as np

from gpumotif.compute.protein_em import ProteinEm
from gpumotif.discovery import effort
from gpumotif.model import parameters
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.motif_model import POSITION_UNITS, MotifModel
from gpumotif.model.parameters import SEED_PROBABILITY


def word_seeds(em: ProteinEm) -> list[MotifModel]:
    count = effort.PROTEIN_SEEDS.seeds_for(em.letter_count)
    return [seed for kind in effort.PROTEIN_WORDS for seed in _seeds_of(em, kind, count)]


def terminal_seeds(em: ProteinEm) -> list[MotifModel]:
    """They say only where their sites lie."""
    scores = np.full((1, em.offsets), parameters.TERMINAL_SEED_ELSEWHERE_BITS * POSITION_UNITS)
    scores[0, 0] = parameters.TERMINAL_SEED_BITS * POSITION_UNITS
    return [
        MotifModel([np.tile(em.frequencies, (width, 1))], position_scores=scores)
        for width in effort.TERMINAL_SEED_WIDTHS
    ]


def _seeds_of(em: ProteinEm, kind: effort.ProteinWords, count: int) -> list[MotifModel]:
    symbols = parameters.ALIKE_RESIDUES if kind.by_class else PROTEIN.letters
    members = np.array([[letter in symbol for letter in PROTEIN.letters] for symbol in symbols])
    later_columns = itertools.combinations(range(1, kind.longest_span), kind.symbols - 1)
    spacings = [(0, *later) for later in later_columns]
    words = []
    for spacing, rows in zip(spacings, em.enriched_words(members, spacings), strict=True):
        order = np.argsort(-rows[:, 0].round(6), kind="stable")
        best = order[: count // effort.SEED_DIVISOR_PER_SPACING + 1]
        words += [(round(rows[at, 0], 6), spacing, int(rows[at, 1])) for at in best]

    seeds = []
    for _, spacing, word in sorted(words, reverse=True)[: count // kind.seed_divisor]:
        digits = np.unravel_index(word, [len(symbols)] * kind.symbols)
        residues = members[list(digits)] * em.frequencies
        box = np.tile(em.frequencies, (max(spacing[-1] + 1, parameters.PROTEIN_MIN_WIDTH), 1))
        box[list(spacing)] = (
            SEED_PROBABILITY * residues / residues.sum(axis=1, keepdims=True)
            + (1 - SEED_PROBABILITY) * em.frequencies
        )
        seeds.append(MotifModel([box]))
    return seeds
