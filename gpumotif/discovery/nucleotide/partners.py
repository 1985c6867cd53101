"""Seeds with one more box: the word that is most enriched beside a motif's sites."""

import itertools

import numpy as np

from gpumotif.discovery.effort import (
    DISTANT_PARTNER_GAP_RANGES,
    PARTNER_GAP_RANGES,
    PARTNER_LETTERS,
)
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import GAPS
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.seeds.words import box_of, letters_of
from gpumotif.stats.background import Background

_WORDS = 4**PARTNER_LETTERS


def partners(data: NucleotideData, sites: Places, seed: MotifModel) -> list[MotifModel]:
    """One on each side, for each of a few ranges of gap lengths."""
    chances = _word_chances(data.background.chain.words)
    spreads = list(PARTNER_GAP_RANGES)
    if data.partner_gaps > GAPS:
        wide = (it for it in DISTANT_PARTNER_GAP_RANGES if it < data.partner_gaps)
        spreads += [*wide, data.partner_gaps]
    seeds = []
    for follows in (False, True):
        counts = _words_beside(data.sequences, sites, follows, data.partner_gaps)
        running = np.array([0 * counts[0], *itertools.accumulate(counts)])  # quicker than cumsum
        for spread in spreads:
            shortest, word = _most_enriched(running[spread:] - running[:-spread], chances)
            box = box_of(letters_of(word, PARTNER_LETTERS), data.frequencies)
            gap = shortest, shortest + spread - 1
            if follows:
                seeds.append(MotifModel([*seed.boxes, box], [*seed.gaps, gap], seed.sites))
            else:
                seeds.append(MotifModel([box, *seed.boxes], [gap, *seed.gaps], seed.sites))
    return seeds


def _words_beside(sequences: Sequences, sites: Places, follows: bool, gaps: int) -> np.ndarray:
    """[gap, word]: how often it stands that far before, or after, the sites."""
    reach = gaps + PARTNER_LETTERS - 1
    on_right = sites.reverse != follows
    starts = np.where(on_right, sites.boxes[:, -1, 1], sites.boxes[:, 0, 0] - reach)
    positions = starts[:, None] + np.arange(reach)
    flanks = sequences.codes.take(positions, mode="wrap")
    own = sequences.index_at(sites.boxes[:, 0, :1])
    flanks[(positions < sequences.starts[own]) | (positions >= sequences.starts[own + 1])] = 4
    flanks[sites.reverse] = reverse_complement(flanks[sites.reverse])
    outward = slice(None, None, 1 if follows else -1)
    if gaps <= GAPS:  # only a distant model's gap may cover a masked letter
        flanks[:, outward][np.logical_or.accumulate(flanks[:, outward] > 3, axis=1)] = 4
    windows = np.lib.stride_tricks.sliding_window_view(flanks, PARTNER_LETTERS, axis=1)[:, outward]
    cells = windows @ 4 ** np.arange(PARTNER_LETTERS)[::-1] + np.arange(gaps) * _WORDS
    counts = np.bincount(cells[(windows < 4).all(axis=2)], minlength=gaps * _WORDS)
    return counts.reshape(gaps, _WORDS)


def _word_chances(background: Background) -> np.ndarray:
    model = background.at_order(min(background.order, PARTNER_LETTERS - 1))
    contexts, transitions = model.chain
    chances = model.words.ravel()
    while len(chances) < _WORDS:
        chances = (chances.reshape(-1, len(contexts), 1) * transitions).ravel()
    return chances


def _most_enriched(counts: np.ndarray, chances: np.ndarray) -> tuple[int, int]:
    """The gap and the word of [gap, word], by Poisson's log-likelihood ratio."""
    cells = np.append(0, np.flatnonzero(counts > 0))
    gaps, words = np.divmod(cells, len(chances))
    expected = (counts.sum(axis=1) + 1)[gaps] * chances[words]
    seen = np.maximum(counts.ravel()[cells], expected)
    best = (seen * np.log(seen / expected) - seen + expected).round(6).argmax()
    return int(gaps[best]), int(words[best])
