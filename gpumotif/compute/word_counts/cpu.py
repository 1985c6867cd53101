"""One shape at a time, so that its tallies stay in the cache."""

import functools

import numpy as np

from gpumotif.compute.mixture import UNITS, PaddedSequences
from gpumotif.compute.native import inline, kernel, simd, threads
from gpumotif.compute.real import BITS, LOG_OF_TWO, exp, log, rounded
from gpumotif.compute.word_counts import COUNT_SHIFT, WordTallies, tally_starts

_PILE = 1_024  # places that are read before any is tallied, so that cache misses overlap
_HALF_LETTERS = 6  # at most, on either side of the spacer


def count_words(
    padded: PaddedSequences, still_clear: np.ndarray, shapes: np.ndarray
) -> WordTallies:
    starts = tally_starts(shapes)
    tallies = np.zeros(starts[-1], np.int64)

    def count(shape: int) -> int:
        pile = np.empty((2, _PILE + 2 * simd.PADDING), np.int32)
        return _count(padded, still_clear, shapes[shape], pile, tallies[starts[shape] :])

    return WordTallies(shapes, tallies, np.array(threads.each(count, range(len(shapes)))))


def best_words(words: WordTallies, strands: int, letter_bits: np.ndarray, count: int) -> np.ndarray:
    starts = tally_starts(words.shapes)
    best = np.zeros((len(words.shapes), count, 3))
    half_bits = functools.reduce(np.add.outer, [letter_bits] * _HALF_LETTERS).ravel()

    def weigh(shape: int) -> None:
        length = words.shapes[shape, 0] + words.shapes[shape, 2]
        tallies = words.tallies[starts[shape] :][: 4**length]
        _weigh(tallies, length, strands, words.places[shape], letter_bits, half_bits, best[shape])

    threads.each(weigh, range(len(best)))
    return best


@kernel
def _count(
    padded: PaddedSequences,
    still_clear: np.ndarray,
    shape: np.ndarray,
    pile: np.ndarray,
    tallies: np.ndarray,
) -> int:
    """Returns the number of places."""
    span = shape[0] + shape[1] + shape[2]
    places = piled = 0
    for sequence in range(len(padded.starts) - 1):
        stop = padded.starts[sequence + 1] - span
        margin = max(stop - padded.starts[sequence], 0) * shape[3] // 100
        for first in range(padded.starts[sequence] + margin, stop - margin, simd.VECTOR_BYTES):
            is_whole = simd.load(padded.clear, first) >= span
            is_broken = simd.load(still_clear, first) < span
            wanted = simd.bits(is_whole & is_broken) & simd.first_bits(stop - margin - first)
            places += simd.popcount(wanted)
            for lane in range(0, simd.VECTOR_BYTES * (wanted != 0), simd.lanes(padded.context)):
                piled = _pile_up(padded, first + lane, wanted >> lane, shape, pile, piled)
            if piled >= _PILE:
                _tally(pile, piled, tallies)
                piled = 0
    _tally(pile, piled, tallies)
    return places


@inline
def _pile_up(
    padded: PaddedSequences, at: int, wanted: int, shape: np.ndarray, pile: np.ndarray, piled: int
) -> int:
    """Append the word and the summed context of the wanted places of a vector. Returns the pile's size."""
    left = shape[0]
    right = shape[2]
    second = at + left + shape[1]
    lefts = _words_from(padded.pairs, at, left)
    rights = _words_from(padded.pairs, second, right)
    context = simd.load(padded.context, at + left) - simd.load(padded.context, at)
    context += simd.load(padded.context, second + right) - simd.load(padded.context, second)
    for half in range(2):
        chosen = wanted >> half * simd.lanes(pile) & simd.first_bits(simd.lanes(pile))
        words = simd.widened(lefts, half) << 2 * right | simd.widened(rights, half)
        simd.store_selected(pile[0], piled, words, chosen)
        simd.store_selected(pile[1], piled, simd.widened(context, half), chosen)
        piled += simd.popcount(chosen)
    return piled


@inline
def _tally(pile: np.ndarray, piled: int, tallies: np.ndarray) -> None:
    for at in range(np.uint64(piled)):
        tallies[np.uint32(pile[0, at])] += (1 << COUNT_SHIFT) + pile[1, at]


@inline
def _words_from(pairs: np.ndarray, at: int, letters: int) -> simd.Vector:
    six = simd.load_bytes(pairs, at) << 8 | simd.load_bytes(pairs, at + 2) << 4
    return (six | simd.load_bytes(pairs, at + 4)) >> 2 * (6 - letters)


@kernel
def _weigh(
    tallies: np.ndarray,
    length: int,
    strands: int,
    places: int,
    letter_bits: np.ndarray,
    half_bits: np.ndarray,
    best: np.ndarray,
) -> None:
    half = 2 * _HALF_LETTERS
    spare_bits = (2 * _HALF_LETTERS - length) * letter_bits[
        0
    ]  # a shorter word seems to begin with As
    places_bits = BITS * log(max(places, 1))
    for word in range(len(tallies)):
        tally, mirror = tallies[word], _mirror(word, length) if strands == 2 else word
        if tally == 0 or (mirror < word and tallies[mirror]):
            continue
        tally += tallies[mirror] * (mirror != word)
        seen = tally + (1 << COUNT_SHIFT - 1) >> COUNT_SHIFT
        if seen < 2:
            continue
        bits = ((seen << COUNT_SHIFT) - tally) / (seen * UNITS)
        tries = (1 + (mirror != word)) * places
        # With x = ln(seen / expected), the surprise is under seen x**2 / 2. This spares most words a logarithm.
        by_letters = half_bits[word >> half] + half_bits[word & len(half_bits) - 1] - spare_bits
        most_bits = simd.highest_bit(seen) + 1 - places_bits - (mirror != word) - bits - by_letters
        if seen * most_bits * most_bits * (LOG_OF_TWO * LOG_OF_TWO / 2) < best[-1, 0]:
            continue
        for column in range(length):
            bits += letter_bits[word >> 2 * column & 3]
        expected = tries * exp(bits * LOG_OF_TWO)
        if seen <= expected:
            continue
        surprise, rank = (
            rounded((seen * log(seen / expected) - seen + expected) * 1e6) / 1e6,
            len(best),
        )
        while rank and surprise > best[rank - 1, 0]:
            rank -= 1
            for field in range(3 * (rank + 1 < len(best))):
                best[rank + 1, field] = best[rank, field]
        if rank < len(best):
            best[rank, 0], best[rank, 1], best[rank, 2] = surprise, word, seen - expected


@inline
def _mirror(word: int, length: int) -> int:
    """The reverse complement."""
    word = ~word
    word = word >> 2 & 0x33333333 | (word & 0x33333333) << 2
    word = word >> 4 & 0x0F0F0F0F | (word & 0x0F0F0F0F) << 4
    word = word >> 8 & 0x00FF00FF | (word & 0x00FF00FF) << 8
    return (word >> 16 | (word & 0xFFFF) << 16) >> 32 - 2 * length
