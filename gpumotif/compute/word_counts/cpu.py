"""One shape at a time, so that its tallies stay in the cache."""

import numpy as np

from gpumotif.compute.mixture import PaddedSequences
from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.word_counts import COUNT_SHIFT, WordTallies, tally_starts
from gpumotif.compute.word_counts.ranking import most_surprising
from gpumotif.model import threads

_PILE = 1_024  # places that are read before any is tallied, so that cache misses overlap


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

    def best_of(shape: int) -> np.ndarray:
        length = words.shapes[shape, 0] + words.shapes[shape, 2]
        tallies = words.tallies[starts[shape] :][: 4**length]
        return most_surprising(tallies, strands, words.places[shape], letter_bits, count)

    return np.array(threads.each(best_of, range(len(words.shapes))))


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
