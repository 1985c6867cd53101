"""The E-step: score every start of a model's sites, and add up the letters of the likely ones."""

import numpy as np

from gpumotif.compute.mixture import (
    BLOCK,
    CUT,
    IMPOSSIBLE,
    LOGS,
    MARGIN,
    MATRIX_UNITS,
    MAX_BOXES,
    MAX_WIDTH,
    ONE,
    PADDING,
    UNITS,
    WEIGHTS,
    Expected,
    Models,
    Track,
)
from gpumotif.compute.native import inline, kernel, simd


def expect(track: Track, models: Models) -> Expected:
    expected = Expected(*(np.zeros(shape, np.int64) for shape in Expected.shapes(models.size)))
    _expect(track, models, *_scratch(track, models), WEIGHTS, LOGS, expected)
    return expected


def chain_scores(track: Track, model: Models) -> np.ndarray:
    """[strand, box from the left, position]: the log-odds of the best chain of boxes from there on,
    less the best score of those boxes' matrices."""
    chains, tables, penalties = _scratch(track, model)
    _score_chains(track, model, 0, chains, tables, penalties)
    return chains


def _scratch(track: Track, models: Models) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    chains = np.empty(
        (track.strands, min(int(models.boxes.max(initial=1)), MAX_BOXES), len(track.codes)),
        np.int16,
    )
    chains[..., :PADDING] = chains[..., -PADDING:] = IMPOSSIBLE
    return chains, np.empty((MAX_WIDTH // 2, 16), np.uint8), np.empty(simd.VECTOR_BYTES, np.uint8)


@kernel
def _expect(
    track: Track,
    models: Models,
    chains: np.ndarray,
    tables: np.ndarray,
    penalties: np.ndarray,
    weights: np.ndarray,
    logs: np.ndarray,
    expected: Expected,
) -> None:
    for model in range(len(models.boxes)):
        odds = models.odds[model] - _fill_chains(track, models, model, chains, tables, penalties)
        blocks = (track.starts[-1] - PADDING + BLOCK - 1) // BLOCK
        for group in range(len(track.starts) - 1 if models.per_sequence[model] else blocks):
            start, stop = PADDING + BLOCK * group, PADDING + BLOCK * (group + 1)
            if models.per_sequence[model]:
                start, stop = track.starts[group], track.starts[group + 1]
            _weigh_group(track, models, model, chains, start, stop, odds, weights, logs, expected)


@kernel
def _score_chains(
    track: Track,
    models: Models,
    model: int,
    chains: np.ndarray,
    tables: np.ndarray,
    penalties: np.ndarray,
) -> int:
    return _fill_chains(track, models, model, chains, tables, penalties)


@inline
def _fill_chains(
    track: Track,
    models: Models,
    model: int,
    chains: np.ndarray,
    tables: np.ndarray,
    penalties: np.ndarray,
) -> int:
    """Returns the best score of the model's matrices."""
    boxes, best = models.boxes[model], 0
    for strand in range(track.strands):
        for place in range(boxes - 1, -1, -1):
            box = boxes - 1 - place if strand else place
            width = models.widths[model, box]
            best += _fill_tables(models.scores[model, box, :width], strand, tables) * (strand == 0)
            _score_box(track, width, tables, penalties, chains[strand, place])
            if place < boxes - 1:
                gap = box - strand
                _add_next_box(
                    track,
                    width,
                    models.gap_ranges[model, gap],
                    models.gap_scores[model, gap],
                    chains[strand, place],
                    chains[strand, place + 1],
                )
    return best * (UNITS // MATRIX_UNITS)


@inline
def _fill_tables(scores: np.ndarray, strand: int, tables: np.ndarray) -> int:
    """The penalty of each pair of bases in each pair of columns."""
    tables[:] = 0
    best = 0
    for place in range(len(scores)):
        column = scores[len(scores) - 1 - place if strand else place]
        top = max(column[0], column[1], column[2], column[3])
        best += top
        for pair in range(16):
            letter = (pair if place & 1 else pair >> 2) & 3 ^ 3 * strand
            tables[place >> 1, pair] = min(tables[place >> 1, pair] + top - column[letter], 255)
    return best


@inline
def _score_box(
    track: Track, width: int, tables: np.ndarray, penalties: np.ndarray, out: np.ndarray
) -> None:
    for first in range(PADDING, len(out) - PADDING, simd.VECTOR_BYTES):
        sums = simd.splat(penalties, 0)
        for pair in range((width + 1) >> 1):
            sums = simd.add_saturating(
                sums, simd.lookup(tables[pair], simd.load(track.pairs, first + 2 * pair))
            )
        simd.store(penalties, 0, sums)
        for half in range(0, simd.VECTOR_BYTES, simd.lanes(out)):
            at = first + half
            score = simd.load(track.surprise, at + width) - simd.load(track.surprise, at)
            score -= simd.load_bytes(penalties, half) * (UNITS // MATRIX_UNITS)
            simd.store(
                out,
                at,
                simd.where(
                    simd.load_bytes(track.clear, at) >= width, score, simd.splat(out, IMPOSSIBLE)
                ),
            )


@inline
def _add_next_box(
    track: Track,
    width: int,
    lengths: np.ndarray,
    gap_scores: np.ndarray,
    out: np.ndarray,
    following: np.ndarray,
) -> None:
    nothing = simd.splat(out, IMPOSSIBLE)
    for at in range(PADDING, len(out) - PADDING, simd.lanes(out)):
        best, clear = nothing, simd.load_bytes(track.clear, at)
        for gap in range(lengths[0], lengths[1] + 1):
            rest = simd.load(following, at + width + gap) + gap_scores[gap]
            best = simd.where((clear > width + gap) & (rest > best), rest, best)
        score = simd.load(out, at) + best
        simd.store(out, at, simd.where((best > nothing) & (score > nothing), score, nothing))


@inline
def _log2(value: int, logs: np.ndarray) -> int:
    """In units of 2**-16."""
    whole = simd.highest_bit(value)
    return int(whole * ONE + logs[value << 12 >> whole & 4095])


@inline
def _weigh_group(
    track: Track,
    models: Models,
    model: int,
    chains: np.ndarray,
    start: int,
    stop: int,
    odds: int,
    weights: np.ndarray,
    logs: np.ndarray,
    expected: Expected,
) -> None:
    possible, highest = 0, simd.splat(chains, IMPOSSIBLE)
    for strand in range(track.strands):
        for at in range(start, stop, simd.lanes(chains)):
            scores = simd.load(chains[strand, 0], at)
            inside = simd.lane_numbers(chains) < min(stop - at, simd.lanes(chains))
            possible += simd.popcount(simd.bits(inside & (scores > IMPOSSIBLE)))
            highest = simd.where(inside & (scores > highest), scores, highest)
    if possible == 0:
        return
    expected.totals[model, 1] += 1
    empty = odds + _log2(possible, logs) * UNITS // ONE  # the score of "no site here"
    top = max(simd.largest(highest), empty)
    if simd.largest(highest) <= top - CUT:
        return
    total = weights[top - empty] if top - empty < CUT else 0
    for counting in range(2):  # first the total weight, then each site's share of it
        for strand in range(track.strands):
            for at in range(start, stop, simd.lanes(chains)):
                likely = simd.bits(
                    simd.load(chains[strand, 0], at) > max(top - CUT, IMPOSSIBLE)
                ) & simd.first_bits(stop - at)
                while likely:
                    position = at + simd.lowest_bit(likely)
                    likely &= likely - 1
                    weight = weights[top - chains[strand, 0, position]]
                    if counting:
                        _count_site(
                            track,
                            models,
                            model,
                            chains[strand],
                            strand,
                            position,
                            weight * ((ONE << 30) // total) >> 30,
                            expected,
                        )
                    else:
                        total += weight
    expected.totals[model, 2] += _log2(total, logs) + (top - empty - 20 * UNITS) * (ONE // UNITS)


@inline
def _count_site(
    track: Track,
    models: Models,
    model: int,
    chains: np.ndarray,
    strand: int,
    at: int,
    share: int,
    expected: Expected,
) -> None:
    boxes = models.boxes[model]
    expected.totals[model, 0] += share
    for place in range(boxes):
        box = boxes - 1 - place if strand else place
        width, counts = models.widths[model, box], expected.letters[model, box]
        letters = track.codes[at - MARGIN : at + width + MARGIN]
        if strand:
            for column in range(len(letters)):
                code = letters[np.uint64(len(letters) - 1 - column)]
                counts[column, np.uint64(code if code > 3 else 3 - code)] += share
        else:
            for column in range(len(letters)):
                counts[column, letters[column]] += share
        if place < boxes - 1:
            gap, best, chosen = box - strand, 2 * IMPOSSIBLE, 0
            for length in range(
                models.gap_ranges[model, gap, 0],
                min(models.gap_ranges[model, gap, 1] + 1, track.clear[at] - width),
            ):
                rest = (
                    chains[place + 1, at + width + length] + models.gap_scores[model, gap, length]
                )
                if rest > best:
                    best, chosen = rest, length
            expected.gaps[model, gap, chosen] += share
            at += width + chosen
