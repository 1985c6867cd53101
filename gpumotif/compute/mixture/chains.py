"""The score of every start (docs/model.md, equation 4), on the CPU.

A chain, as in alignment, is a box with the best gaps and boxes to its right. Whole sequences are taken a
tile at a time, so that their scores never leave the cache.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import (
    IMPOSSIBLE,
    LOGS,
    MATRIX_UNITS,
    ONE,
    PADDING,
    POWERS,
    UNITS,
    PackedModels,
    PaddedSequences,
)
from gpumotif.compute.native import inline, simd
from gpumotif.compute.native.buffers import aligned_zeros
from gpumotif.model.parameters import DISTANT_GAPS, MAX_BOXES, MAX_WIDTH

_TILE = 8_192  # positions: few enough that a tile's sums fit 32 bits


class ChainScratch(NamedTuple):
    chains: np.ndarray  # [strand, box from the left, position in the tile]
    to_end: np.ndarray  # [position in the tile] letters left in its sequence, for a distant model
    tables: np.ndarray  # [model, box, pair of columns, strand, pair of bases] penalties
    best_scores: np.ndarray  # [model] of its PWMs, from which the penalties count
    tallies: np.ndarray  # [letter, one vector of columns]
    powers: np.ndarray
    logs: np.ndarray

    @classmethod
    def of(cls, padded: PaddedSequences, models: int) -> "ChainScratch":
        beyond = padded.offsets + PADDING + DISTANT_GAPS
        positions = _TILE + beyond // simd.PADDING * simd.PADDING
        return cls(
            aligned_zeros((2, MAX_BOXES, positions), np.int16),
            np.zeros(positions, np.int16),
            np.empty((models, MAX_BOXES, MAX_WIDTH // 2, 2, 16), np.uint8),
            np.empty(models, np.int64),
            np.empty((4, simd.VECTOR_BYTES // 4), np.int32),
            POWERS,
            LOGS,
        )


@inline
def end_of_tile(starts: np.ndarray, first: int, last: int) -> int:
    stop = first + 1
    while stop < last and starts[stop] - starts[first] < _TILE:
        stop += 1
    return stop


@inline
def fill_tables(models: PackedModels, scratch: ChainScratch) -> None:
    """The penalty of each pair of bases in each pair of columns, and each model's best score."""
    for model in range(len(models.boxes)):
        best = 0
        for box in range(models.boxes[model]):
            width = models.widths[model, box]
            table = scratch.tables[model, box]
            for strand in range(2):
                for place in range(width):
                    column = models.scores[model, box, width - 1 - place if strand else place]
                    top = max(column[0], column[1], column[2], column[3])
                    best += top * (strand == 0)
                    for pair in range(16):
                        letter = (pair if place & 1 else pair >> 2) & 3 ^ 3 * strand
                        before = table[place >> 1, strand, pair] * (place & 1)
                        table[place >> 1, strand, pair] = min(before + top - column[letter], 255)
        scratch.best_scores[model] = best * (UNITS // MATRIX_UNITS)


@inline
def fill_chains(
    padded: PaddedSequences,
    models: PackedModels,
    model: int,
    first: int,
    last: int,
    scratch: ChainScratch,
) -> None:
    """Of the tile of the sequences from `first` and before `last`."""
    start = padded.starts[first]
    stop = padded.starts[last]
    boxes = models.boxes[model]
    is_distant = models.is_distant[model]
    chains = scratch.chains
    for sequence in range(first, last if is_distant else first):
        end = padded.starts[sequence + 1] - 1
        for at in range(padded.starts[sequence], end + 1):
            scratch.to_end[at - start] = end - at
    for box in range(boxes):
        tables = scratch.tables[model, box]
        rows = chains[0, box], chains[1, boxes - 1 - box]
        _score_box(padded, start, stop, models.widths[model, box], tables, rows)
    clear = padded.clear[start:stop]
    for strand in range(padded.strands):
        for place in range(boxes - 2, -1, -1):
            box = boxes - 1 - place if strand else place
            gap = box - strand
            lengths = models.gap_ranges[model, gap]
            scores = models.gap_scores[model, gap]
            rows = chains[strand, place], chains[strand, place + 1]
            rooms = is_distant, clear, scratch.to_end
            _add_next_box(rooms, models.widths[model, box], lengths, scores, *rows)


@inline
def _score_box(
    padded: PaddedSequences,
    start: int,
    stop: int,
    width: int,
    tables: np.ndarray,
    rows: tuple[np.ndarray, np.ndarray],
) -> None:
    """On both strands at once, since they read the same letters and the same context."""
    forward_row, reverse_row = rows
    nothing = simd.splat(forward_row, IMPOSSIBLE)
    for first in range(start, stop, simd.VECTOR_BYTES):
        forward = reverse = simd.splat(tables, 0)
        for pair in range(width + 1 >> 1):
            bases = simd.load(padded.pairs, first + 2 * pair)
            by_strand = tables[np.uint64(pair)]
            forward = simd.add_saturating(forward, simd.lookup(by_strand[0], bases))
            reverse = simd.add_saturating(reverse, simd.lookup(by_strand[1], bases))
        for half in range(2):
            at = first + half * simd.lanes(forward_row)
            context = simd.load(padded.context, at + width) - simd.load(padded.context, at)
            fits = simd.load_bytes(padded.clear, at) >= width
            score = context - simd.widened(forward, half) * (UNITS // MATRIX_UNITS)
            simd.store(forward_row, at - start, simd.where(fits, score, nothing))
            score = context - simd.widened(reverse, half) * (UNITS // MATRIX_UNITS)
            simd.store(reverse_row, at - start, simd.where(fits, score, nothing))


@inline
def _add_next_box(
    rooms: tuple[int, np.ndarray, np.ndarray],
    width: int,
    lengths: np.ndarray,
    gap_scores: np.ndarray,
    out: np.ndarray,
    following: np.ndarray,
) -> None:
    is_distant, clear, to_end = rooms
    nothing = simd.splat(out, IMPOSSIBLE)
    for at in range(0, len(clear), simd.lanes(out)):
        best = nothing
        room = simd.load(to_end, at) if is_distant else simd.load_bytes(clear, at)
        for gap in range(lengths[0], lengths[1] + 1):
            rest = simd.load(following, at + width + gap) + gap_scores[np.uint64(gap)]
            best = simd.where((room > width + gap) & (rest > best), rest, best)
        score = simd.load(out, at) + best
        simd.store(out, at, simd.where((best > nothing) & (score > nothing), score, nothing))


@inline
def log2_of(value: int, logs: np.ndarray) -> int:
    """In units of 2**-16."""
    whole = simd.highest_bit(value)
    return int(whole * ONE + logs[np.uint64(value << 12 >> whole & 4095)])


@inline
def survey(
    padded: PaddedSequences,
    models: PackedModels,
    model: int,
    group: tuple[int, int, int, int],
    chains: np.ndarray,
) -> tuple[int, int]:
    """Add the offsets' scores to a group's chains. Returns its possible starts and their highest score.

    A group is its bounds in the tile, the tile's position, and the offset that it would have.
    """
    start, stop, _, tile_offset = group
    is_zoops = models.is_zoops[model]
    possible = 0
    highest = simd.splat(chains, IMPOSSIBLE)
    for strand in range(padded.strands):
        row = chains[strand, 0]
        placed = models.offset_scores[model, strand]
        for at in range(start, stop, simd.lanes(chains)):
            scores = simd.load(row, at)
            fits = (simd.lane_numbers(chains) < stop - at) & (scores > IMPOSSIBLE)
            if is_zoops:
                scores = simd.where(fits, scores + simd.load(placed, tile_offset + at), scores)
                simd.store(row, at, scores)
            possible += simd.popcount(simd.bits(fits))
            highest = simd.where(fits & (scores > highest), scores, highest)
    return possible, simd.largest(highest)


@inline
def gap_after(
    padded: PaddedSequences,
    models: PackedModels,
    model: int,
    strand: int,
    place: int,
    tile: int,
    at: int,
    scratch: ChainScratch,
) -> int:
    """The best length of the gap after the box at `place`, which starts `at`."""
    box = models.boxes[model] - 1 - place if strand else place
    best = 2 * IMPOSSIBLE
    chosen = 0
    gap = box - strand
    width = models.widths[model, box]
    following = scratch.chains[strand, place + 1]
    room = scratch.to_end[at] if models.is_distant[model] else padded.clear[tile + at]
    too_long = min(models.gap_ranges[model, gap, 1] + 1, room - width)
    for length in range(models.gap_ranges[model, gap, 0], too_long):
        rest = following[np.uint64(at + width + length)] + models.gap_scores[model, gap, length]
        if rest > best:
            best = rest
            chosen = length
    return chosen
