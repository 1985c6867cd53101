"""A run of sequences at a time, so that it stays in the cache. `scan`'s vectorised sieve finds the hits."""

import itertools
from typing import NamedTuple

import numpy as np

from gpumotif.compute.competition import (
    FLANK,
    LEVELS,
    MATRIX_BITS,
    ODDS,
    ODDS_SHIFT,
    POSTERIOR_SHIFT,
    Competitors,
    PackedSequences,
    SiteStatistics,
)
from gpumotif.compute.native import inline, kernel
from gpumotif.compute.scan import LABEL_SHIFT, POSITION_SHIFT, STRAND_SHIFT
from gpumotif.compute.scan.cpu import matrix_hits
from gpumotif.compute.windows import runs_of_sequences
from gpumotif.model.threads import in_parts

# Shorter runs would leave many threads queueing for the GIL, and longer ones overflow the cache.
_LETTERS_PER_RUN = 2**20
_ANY_NUMBER = 2**62
_LAST_MATRIX = (1 << MATRIX_BITS) - 1


class _Hits(NamedTuple):
    packed: np.ndarray  # as `scan` gives them
    sequences: np.ndarray
    odds: np.ndarray  # after the competition
    is_winner: np.ndarray


def compete(
    sequences: PackedSequences, competitors: Competitors, weights: np.ndarray
) -> SiteStatistics:
    odds = np.empty(weights.shape, np.float32)

    def compete_in(first_sequence: int, stop_sequence: int) -> list[tuple[np.ndarray, np.ndarray]]:
        own_starts = sequences.starts[first_sequence : stop_sequence + 1]
        runs = first_sequence + np.array(runs_of_sequences(own_starts, _LETTERS_PER_RUN))
        best_ranks = np.zeros(np.diff(sequences.starts[runs]).max(), np.int32)
        parts = []
        for first, stop in runs.tolist():
            starts = sequences.starts[first : stop + 1]
            run = PackedSequences(sequences.codes[starts[0] : starts[-1]], starts - starts[0])
            own = _compete_in_run(run, competitors, weights[:, first:stop].copy(), best_ranks)
            odds[:, first:stop] = own.odds
            parts.append((own.counts, own.winners + (starts[0] << POSITION_SHIFT)))
        return parts

    by_thread = in_parts(compete_in, weights.shape[1], len(sequences.codes))
    counts, winners = zip(*itertools.chain(*by_thread), strict=True)
    return SiteStatistics(odds, np.sum(counts, axis=0), np.sort(np.concatenate(winners)))


def _compete_in_run(
    run: PackedSequences, competitors: Competitors, weights: np.ndarray, best_ranks: np.ndarray
) -> SiteStatistics:
    """`best_ranks` [position] comes as zeros, and is left so."""
    matrices = competitors.matrices
    packed = matrix_hits(run.codes, matrices, range(len(matrices.widths)), _ANY_NUMBER)
    assert packed is not None
    hits = _Hits(packed, np.empty_like(packed), np.empty_like(packed), np.empty(len(packed), bool))
    odds = np.zeros(weights.shape, np.int64)
    counts = np.zeros((competitors.first_rows[-1], matrices.penalties.shape[1]), np.int64)
    _weigh_hits(competitors, hits, ODDS, run.starts, best_ranks, odds)
    _count_letters(run, competitors, hits, odds, weights, counts)
    return SiteStatistics(odds, counts, packed[hits.is_winner])


@inline
def _sequence_at(starts: np.ndarray, position: int, guess: int) -> int:
    """Hits come nearly in order, so the last one's sequence is a good guess."""
    while starts[guess] > position:
        guess -= 1
    while starts[guess + 1] <= position:
        guess += 1
    return guess


@inline
def _matrix_and_position(hit: int) -> tuple[int, int]:
    return hit >> LABEL_SHIFT, (hit & (1 << LABEL_SHIFT) - 1) >> POSITION_SHIFT


@inline
def _rank(hit: int, competitors: Competitors) -> int:
    """The greater wins: by its level, and then by the lower matrix."""
    matrix = hit >> LABEL_SHIFT
    level = competitors.matrices.allowances[matrix] - (hit & (1 << STRAND_SHIFT) - 1)
    return level << MATRIX_BITS | _LAST_MATRIX - matrix


@kernel
def _weigh_hits(
    competitors: Competitors,
    hits: _Hits,
    odds_at_level: np.ndarray,
    starts: np.ndarray,
    best_ranks: np.ndarray,
    odds: np.ndarray,
) -> None:
    widths = competitors.matrices.widths
    for hit in hits.packed:
        matrix, position = _matrix_and_position(hit)
        rank = _rank(hit, competitors)
        for at in range(np.uint64(position), np.uint64(position + widths[matrix])):
            best_ranks[at] = max(best_ranks[at], rank)

    sequence = 0
    for index in range(len(hits.packed)):
        matrix, position = _matrix_and_position(hits.packed[index])
        rank = _rank(hits.packed[index], competitors)
        best_rank = 0
        for at in range(np.uint64(position), np.uint64(position + widths[matrix])):
            best_rank = max(best_rank, best_ranks[at])
        motif = competitors.motifs[matrix]
        own_odds = odds_at_level[min(rank >> MATRIX_BITS, LEVELS - 1)]
        winner = competitors.motifs[_LAST_MATRIX - (best_rank & _LAST_MATRIX)]
        if winner != motif and not competitors.each_alone:
            winning_odds = odds_at_level[min(best_rank >> MATRIX_BITS, LEVELS - 1)]
            own_odds = (own_odds << ODDS_SHIFT) // ((1 << ODDS_SHIFT) + winning_odds)
        hits.odds[index] = own_odds
        hits.is_winner[index] = rank == best_rank
        sequence = hits.sequences[index] = _sequence_at(starts, position, sequence)
        odds[motif, sequence] += own_odds

    for hit in hits.packed:
        matrix, position = _matrix_and_position(hit)
        for at in range(np.uint64(position), np.uint64(position + widths[matrix])):
            best_ranks[at] = 0


@kernel
def _count_letters(
    run: PackedSequences,
    competitors: Competitors,
    hits: _Hits,
    odds: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
) -> None:
    for index in range(len(hits.packed)):
        matrix, position = _matrix_and_position(hits.packed[index])
        motif = competitors.motifs[matrix]
        sequence = hits.sequences[index]
        if not weights[motif, sequence]:
            continue
        all_odds = (1 << ODDS_SHIFT) + odds[motif, sequence]
        posterior = (hits.odds[index] << POSTERIOR_SHIFT) // all_odds
        count = weights[motif, sequence] * posterior
        # An ambiguous code follows each sequence, and stands for all that is beyond either end.
        first = run.starts[sequence]
        separator = run.starts[sequence + 1] - 1
        first_row = competitors.first_rows[matrix]
        for column in range(competitors.first_rows[matrix + 1] - first_row):
            at = position - FLANK + column
            code = run.codes[np.uint64(at if first <= at < separator else separator)]
            counts[np.uint64(first_row + column), code] += count
