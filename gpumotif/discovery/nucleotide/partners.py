"""Seeds with one more box: the word that is most enriched beside a motif's sites."""

import itertools

import numpy as np

from gpumotif.discovery.effort import (
    DISTANT_PARTNER_GAP_RANGES,
    PARTNER_GAP_RANGES,
    PARTNER_LETTERS,
)
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import GAPS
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
    flanks = sites.flanks(data.sequences, data.partner_gaps + PARTNER_LETTERS - 1)
    seeds = []
    for follows in (False, True):
        counts = _words_beside(flanks[:, int(follows)], follows, data.partner_gaps)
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


def _words_beside(flanks: np.ndarray, follows: bool, gaps: int) -> np.ndarray:
    """[gap, word]: how often it stands that far before, or after, the sites. `flanks` run outwards."""
    if gaps <= GAPS:  # only a distant model's gap may cover a masked letter
        flanks = np.where(np.logical_or.accumulate(flanks > 3, axis=1), 4, flanks)
    windows = np.lib.stride_tricks.sliding_window_view(flanks, PARTNER_LETTERS, axis=1)
    place_values = 4 ** np.arange(PARTNER_LETTERS)[:: -1 if follows else 1]
    cells = windows @ place_values + np.arange(gaps) * _WORDS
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
