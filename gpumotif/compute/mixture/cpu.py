"""The E-step: score every start of a model's sites, and add up the letters of the likely ones.

Whole sequences are taken a tile at a time, so that their scores never leave the cache.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import (
    BLOCK,
    CUT,
    GAP_BITS,
    GAP_SHIFT,
    IMPOSSIBLE,
    LEEWAY,
    LOGS,
    MARGIN,
    MATRIX_UNITS,
    MAX_BOXES,
    MAX_WIDTH,
    NO_LIMIT,
    ONE,
    PADDING,
    START_SHIFT,
    STRAND_SHIFT,
    UNITS,
    WEIGHTS,
    Expected,
    LikelySites,
    Models,
    PaddedSequences,
)
from gpumotif.compute.native import inline, kernel, simd

_TILE = 8_192  # positions: few enough that a tile's sums fit 32 bits
_TALLIED_COLUMNS = 48  # a box and its margins, in whole vectors


class Scratch(NamedTuple):
    chains: np.ndarray  # [strand, box from the left, position in the tile]
    tables: np.ndarray  # [strand, box, pair of columns, pair of bases] penalties
    penalties: np.ndarray  # one vector
    tallies: np.ndarray  # [strand, box, letter, column], as the forward strand reads
    weights: np.ndarray
    logs: np.ndarray

    @classmethod
    def of(cls, padded: PaddedSequences) -> "Scratch":
        return cls(
            np.zeros((padded.strands, MAX_BOXES, _TILE + padded.offsets + PADDING), np.int16),
            np.empty((padded.strands, MAX_BOXES, MAX_WIDTH // 2, 16), np.uint8),
            np.empty(simd.VECTOR_BYTES, np.uint8),
            np.zeros((padded.strands, MAX_BOXES, 4, _TALLIED_COLUMNS), np.int32),
            WEIGHTS,
            LOGS,
        )


def expect(padded: PaddedSequences, models: Models) -> Expected:
    shapes = Expected.shapes(models.size, padded.offsets)
    expected = Expected(*(np.zeros(shape, np.int64) for shape in shapes))
    _expect(padded, models, Scratch.of(padded), expected)
    return expected


def likely_sites(
    padded: PaddedSequences, model: Models, alone: int, least_by_matrix: int
) -> LikelySites:
    surveys, count = (
        np.zeros((LikelySites.slots(padded, model), 2), np.int16),
        len(padded.codes) // 8,
    )
    while True:
        sites = LikelySites(np.empty(count + 4096, np.uint64), surveys)
        count = _list_sites(padded, model, alone, least_by_matrix, Scratch.of(padded), sites)
        if count <= len(sites.keys):
            return LikelySites(sites.keys[:count], surveys)


@kernel
def _expect(padded: PaddedSequences, models: Models, scratch: Scratch, expected: Expected) -> None:
    starts = padded.starts
    for model in range(len(models.boxes)):
        odds = models.odds[model] - _fill_tables(models, model, scratch.tables)
        first = 0
        while first < len(starts) - 1:
            tile, stop = starts[first], _end_of_tile(starts, first)
            _fill_chains(padded, models, model, tile, starts[stop], scratch)
            for sequence in range(first, stop):
                origin = starts[sequence] - padded.shifts[models.anchor[model], sequence]
                end = starts[sequence + 1]
                step = padded.offsets if models.per_sequence[model] else BLOCK
                for start in range(starts[sequence], end, step):
                    group = start - tile, min(start + step, end) - tile, tile, tile - origin
                    _weigh_group(padded, models, model, group, odds, scratch, expected)
            _add_tallies(models, model, scratch.tallies, expected.letters[model])
            first = stop


@kernel
def _list_sites(
    padded: PaddedSequences,
    model: Models,
    alone: int,
    least_by_matrix: int,
    scratch: Scratch,
    sites: LikelySites,
) -> int:
    """Returns how many there are, which may be more than were written."""
    starts, only, is_placed = padded.starts, len(model.boxes) - 1, model.per_sequence[0]
    best, first, count = _fill_tables(model, only, scratch.tables), 0, 0
    while first < len(starts) - 1:
        tile, stop = starts[first], _end_of_tile(starts, first)
        _fill_chains(padded, model, only, tile, starts[stop], scratch)
        for sequence in range(first, stop):
            origin, end = (
                starts[sequence] - padded.shifts[model.anchor[0], sequence],
                starts[sequence + 1],
            )
            step = padded.offsets if is_placed else BLOCK
            for start in range(starts[sequence], end, step):
                group = start - tile, min(start + step, end) - tile, tile, tile - origin
                possible, highest = _survey(padded, model, only, group, scratch.chains)
                slot = sequence + (0 if is_placed else start // BLOCK)
                sites.surveys[slot, 0], sites.surveys[slot, 1] = possible, highest
                empty = (
                    model.odds[0]
                    + (_log2(max(possible, 1), scratch.logs) * UNITS + ONE // 2) // ONE
                )
                least = max(min(empty, alone) - LEEWAY - best, IMPOSSIBLE), least_by_matrix - best
                if highest > least[0] or least_by_matrix < NO_LIMIT:
                    count = _list_group(
                        padded, model, group, least, scratch.chains, sites.keys, count
                    )
        first = stop
    return count


@inline
def _list_group(
    padded: PaddedSequences,
    model: Models,
    group: tuple[int, int, int, int],
    least: tuple[int, int],
    chains: np.ndarray,
    keys: np.ndarray,
    count: int,
) -> int:
    (start, stop, tile, tile_offset), boxes = group, model.boxes[0]
    width = model.widths[0, 0] * (boxes == 1)
    for strand in range(padded.strands):
        for first in range(start, stop, simd.lanes(chains)):
            scores, context = simd.load(chains[strand, 0], first), padded.context[tile + first :]
            by_matrix = scores - simd.load(context, width) + simd.load(context, 0)
            if model.per_sequence[0]:
                by_matrix -= simd.load(model.offset_scores[0, strand], tile_offset + first)
            is_likely = (scores > min(least[0], NO_LIMIT)) | (by_matrix >= min(least[1], NO_LIMIT))
            likely = simd.bits(is_likely & (scores > IMPOSSIBLE)) & simd.first_bits(stop - first)
            while likely:
                at = first + simd.lowest_bit(likely)
                likely &= likely - 1
                key = (
                    tile + at << START_SHIFT
                    | strand << STRAND_SHIFT
                    | chains[strand, 0, at] & 0xFFFF
                )
                for place in range(boxes - 1):
                    length = _gap_after(
                        padded, model, len(model.boxes) - 1, strand, place, tile, at, chains
                    )
                    key |= length << GAP_SHIFT + GAP_BITS * place
                    at += model.widths[0, boxes - 1 - place if strand else place] + length
                keys[min(count, len(keys) - 1)] = key
                count += 1
    return count


@inline
def _end_of_tile(starts: np.ndarray, first: int) -> int:
    stop = first + 1
    while stop < len(starts) - 1 and starts[stop] - starts[first] < _TILE:
        stop += 1
    return stop


@inline
def _fill_tables(models: Models, model: int, tables: np.ndarray) -> int:
    """The penalty of each pair of bases in each pair of columns. Returns the matrices' best score."""
    best = 0
    for strand in range(len(tables)):
        for box in range(models.boxes[model]):
            width = models.widths[model, box]
            for place in range(width):
                column = models.scores[model, box, width - 1 - place if strand else place]
                top, table = max(column[0], column[1], column[2], column[3]), tables[strand, box]
                best += top * (strand == 0)
                for pair in range(16):
                    letter = (pair if place & 1 else pair >> 2) & 3 ^ 3 * strand
                    before = table[place >> 1, pair] * (place & 1)
                    table[place >> 1, pair] = min(before + top - column[letter], 255)
    return best * (UNITS // MATRIX_UNITS)


@inline
def _fill_chains(
    padded: PaddedSequences, models: Models, model: int, start: int, stop: int, scratch: Scratch
) -> None:
    boxes, clear = models.boxes[model], padded.clear[start:stop]
    for strand in range(padded.strands):
        for place in range(boxes - 1, -1, -1):
            box = boxes - 1 - place if strand else place
            width, out = models.widths[model, box], scratch.chains[strand, place]
            tables = scratch.tables[strand, box]
            _score_box(padded, start, stop, width, tables, scratch.penalties, out)
            if place < boxes - 1:
                gap, following = box - strand, scratch.chains[strand, place + 1]
                lengths, scores = models.gap_ranges[model, gap], models.gap_scores[model, gap]
                _add_next_box(clear, width, lengths, scores, out, following)


@inline
def _score_box(
    padded: PaddedSequences,
    start: int,
    stop: int,
    width: int,
    tables: np.ndarray,
    penalties: np.ndarray,
    out: np.ndarray,
) -> None:
    nothing = simd.splat(out, IMPOSSIBLE)
    for first in range(start, stop, simd.VECTOR_BYTES):
        sums = simd.splat(penalties, 0)
        for pair in range((width + 1) >> 1):
            bases = simd.load(padded.pairs, first + 2 * pair)
            sums = simd.add_saturating(sums, simd.lookup(tables[np.uint64(pair)], bases))
        simd.store(penalties, 0, sums)
        for half in range(0, simd.VECTOR_BYTES, simd.lanes(out)):
            at = first + half
            score = simd.load(padded.context, at + width) - simd.load(padded.context, at)
            score -= simd.load_bytes(penalties, half) * (UNITS // MATRIX_UNITS)
            fits = simd.load_bytes(padded.clear, at) >= width
            simd.store(out, at - start, simd.where(fits, score, nothing))


@inline
def _add_next_box(
    clear: np.ndarray,
    width: int,
    lengths: np.ndarray,
    gap_scores: np.ndarray,
    out: np.ndarray,
    following: np.ndarray,
) -> None:
    nothing = simd.splat(out, IMPOSSIBLE)
    for at in range(0, len(clear), simd.lanes(out)):
        best, room = nothing, simd.load_bytes(clear, at)
        for gap in range(lengths[0], lengths[1] + 1):
            rest = simd.load(following, at + width + gap) + gap_scores[np.uint64(gap)]
            best = simd.where((room > width + gap) & (rest > best), rest, best)
        score = simd.load(out, at) + best
        simd.store(out, at, simd.where((best > nothing) & (score > nothing), score, nothing))


@inline
def _log2(value: int, logs: np.ndarray) -> int:
    """In units of 2**-16."""
    whole = simd.highest_bit(value)
    return int(whole * ONE + logs[value << 12 >> whole & 4095])


@inline
def _survey(
    padded: PaddedSequences,
    models: Models,
    model: int,
    group: tuple[int, int, int, int],
    chains: np.ndarray,
) -> tuple[int, int]:
    """Add the offsets' scores to a group's chains. Returns its possible starts and their highest score.

    A group is its bounds in the tile, the tile's position, and the offset that it would have.
    """
    (start, stop, _, tile_offset), lanes, is_placed = (
        group,
        simd.lanes(chains),
        models.per_sequence[model],
    )
    possible, highest = simd.splat(chains, 0), simd.splat(chains, IMPOSSIBLE)
    for strand in range(padded.strands):
        row, placed = chains[strand, 0], models.offset_scores[model, strand]
        for at in range(start, stop, lanes):
            scores = simd.load(row, at)
            fits = (simd.lane_numbers(chains) < min(stop - at, lanes)) & (scores > IMPOSSIBLE)
            if is_placed:
                scores = simd.where(fits, scores + simd.load(placed, tile_offset + at), scores)
                simd.store(row, at, scores)
            possible = simd.where(fits, possible + 1, possible)
            highest = simd.where(fits & (scores > highest), scores, highest)
    return simd.total(possible), simd.largest(highest)


@inline
def _weigh_group(
    padded: PaddedSequences,
    models: Models,
    model: int,
    group: tuple[int, int, int, int],
    odds: int,
    scratch: Scratch,
    expected: Expected,
) -> None:
    (start, stop, tile, tile_offset), chains, weights = group, scratch.chains, scratch.weights
    is_placed, lanes = models.per_sequence[model], simd.lanes(chains)
    possible, highest = _survey(padded, models, model, group, chains)
    if possible == 0:
        return
    expected.totals[model, 1] += 1
    choices = _log2(possible, scratch.logs)
    empty = odds + (choices * UNITS + ONE // 2) // ONE  # the score of "no site here"
    top = max(highest, empty)
    if highest <= top - CUT:
        return
    total = vacant = weights[top - empty] if top - empty < CUT else 0
    scale = 0
    for counting in range(2):  # first the total weight, then each site's share of it
        for strand in range(padded.strands):
            row = chains[strand, 0]
            for first in range(start, stop, lanes):
                is_likely = simd.load(row, first) > max(top - CUT, IMPOSSIBLE)
                likely = simd.bits(is_likely) & simd.first_bits(stop - first)
                while likely:
                    at = first + simd.lowest_bit(likely)
                    likely &= likely - 1
                    weight = weights[np.uint64(top - row[np.uint64(at)])]
                    if not counting:
                        total += weight
                        continue
                    share = weight * scale >> 30
                    if is_placed:
                        expected.starts[model, strand, np.uint64(tile_offset + at)] += share
                    _count_site(padded, models, model, strand, tile, at, share, scratch, expected)
        scale = scale or (ONE << 30) // total
    log_total = _log2(total, scratch.logs)
    expected.totals[model, 2] += log_total + (top - empty - 20 * UNITS) * (ONE // UNITS)
    # Over many sequences of one length, the rounding of `empty` would add up to evidence.
    rounding = (empty - odds) * (ONE // UNITS) - choices
    expected.totals[model, 2] += rounding * ((total - vacant) * scale >> 30) >> 16


@inline
def _count_site(
    padded: PaddedSequences,
    models: Models,
    model: int,
    strand: int,
    tile: int,
    at: int,
    share: int,
    scratch: Scratch,
    expected: Expected,
) -> None:
    boxes, tallies = models.boxes[model], scratch.tallies
    shares, nothing = simd.splat(tallies, share), simd.splat(tallies, 0)
    expected.totals[model, 0] += share
    for place in range(boxes):
        box = np.uint64(boxes - 1 - place if strand else place)
        width = models.widths[model, box]
        for column in range(0, width + 2 * MARGIN, simd.lanes(tallies)):
            letters = simd.load_sixteen_bytes(padded.codes, tile + at - MARGIN + column)
            for letter in range(4):
                tally = tallies[strand, box, letter]
                added = simd.where(letters == letter, shares, nothing)
                simd.store(tally, column, simd.load(tally, column) + added)
        if place < boxes - 1:
            length = _gap_after(padded, models, model, strand, place, tile, at, scratch.chains)
            expected.gaps[model, np.int64(box) - strand, length] += share
            at += width + length


@inline
def _gap_after(
    padded: PaddedSequences,
    models: Models,
    model: int,
    strand: int,
    place: int,
    tile: int,
    at: int,
    chains: np.ndarray,
) -> int:
    """The best length of the gap after the box at `place`, which starts `at`."""
    box, best, chosen = models.boxes[model] - 1 - place if strand else place, 2 * IMPOSSIBLE, 0
    gap, width, following = box - strand, models.widths[model, box], chains[strand, place + 1]
    too_long = min(models.gap_ranges[model, gap, 1] + 1, padded.clear[tile + at] - width)
    for length in range(models.gap_ranges[model, gap, 0], too_long):
        rest = following[np.uint64(at + width + length)] + models.gap_scores[model, gap, length]
        if rest > best:
            best, chosen = rest, length
    return chosen


@inline
def _add_tallies(models: Models, model: int, tallies: np.ndarray, letters: np.ndarray) -> None:
    """Move them into `letters`, with the reverse strand's turned to the motif's direction."""
    for strand in range(len(tallies)):
        for box in range(models.boxes[model]):
            columns = models.widths[model, box] + 2 * MARGIN
            for letter in range(4):
                tally = tallies[strand, box, letter]
                for column in range(columns):
                    own = columns - 1 - column if strand else column
                    letters[box, own, letter ^ 3 * strand] += tally[column]
                tally[:] = 0
