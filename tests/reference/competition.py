"""Equation 20 of docs/model.md, place by place and in floating point."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.competition import FLANK, LEAST_LOG_ODDS, UNITS


class Hit(NamedTuple):
    log_odds: int
    matrix: int
    start: int
    stop: int


def hits_in(codes, matrices, best_log_odds):
    hits = []
    for number, (scores, best) in enumerate(zip(matrices, best_log_odds, strict=True)):
        width, letters = scores.shape
        for start in range(len(codes) - width + 1):
            word = codes[start : start + width]
            if word.max() < letters:
                log_odds = best + scores[range(width), word].sum() - scores.max(axis=1).sum()
                if log_odds >= LEAST_LOG_ODDS:
                    hits.append(Hit(log_odds, number, start, start + width))
    return hits


def compete(sequences, matrices, best_log_odds, motifs, weights, each_alone):
    """Returns the odds [motif, sequence], each matrix's counts, and the winners' matrices and positions."""
    ambiguous = sequences.alphabet.size
    odds = np.zeros(weights.shape)
    counts = [np.zeros((len(it) + 2 * FLANK, ambiguous + 1)) for it in matrices]
    winners = []
    for index in range(len(sequences)):
        codes = sequences[index]
        hits = hits_in(codes, matrices, best_log_odds)
        own_odds = []
        for hit in hits:
            rivals = [it for it in hits if it.start < hit.stop and hit.start < it.stop]
            best = max(rivals, key=lambda it: (it.log_odds, -it.matrix))
            if best[:2] == hit[:2]:
                winners.append((hit.matrix, sequences.starts[index] + hit.start))
            loses = motifs[best.matrix] != motifs[hit.matrix] and not each_alone
            own_odds.append(
                2 ** (hit.log_odds / UNITS) / (1 + loses * 2 ** (best.log_odds / UNITS))
            )
            odds[motifs[hit.matrix], index] += own_odds[-1]
        padded = np.pad(codes, FLANK, constant_values=ambiguous)
        for hit, own in zip(hits, own_odds, strict=True):
            cell = motifs[hit.matrix], index
            word = padded[hit.start : hit.stop + 2 * FLANK]
            counts[hit.matrix][range(len(word)), word] += weights[cell] * own / (1 + odds[cell])
    return odds, counts, sorted(winners)
