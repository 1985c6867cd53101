"""One shape at a time, so that its tallies stay in the cache."""

import numpy as np

from gpumotif.compute.mixture import UNITS, PaddedSequences
from gpumotif.compute.native import inline, kernel
from gpumotif.compute.real import LOG_OF_TWO, exp, log, rounded
from gpumotif.compute.windows import AHEAD, words_ahead
from gpumotif.compute.word_counts import COUNT_SHIFT


def best_words(
    padded: PaddedSequences, shapes: np.ndarray, letter_bits: np.ndarray, count: int
) -> np.ndarray:
    best, numbers = np.zeros((len(shapes), count, 3)), words_ahead(padded.codes)
    for shape, rows in zip(shapes, best, strict=True):
        tallies = np.zeros(4 ** (shape[0] + shape[2]), np.int64)
        places = _count(padded, numbers, shape, tallies)
        _weigh(tallies, shape[0] + shape[2], padded.strands, places, letter_bits, rows)
    return best


@kernel
def _count(
    padded: PaddedSequences, numbers: np.ndarray, shape: np.ndarray, tallies: np.ndarray
) -> int:
    """Returns the number of places."""
    left, spacer, right, percent = shape[0], shape[1], shape[2], shape[3]
    span, context, places = left + spacer + right, padded.context, 0
    for sequence in range(len(padded.starts) - 1):
        first, stop = padded.starts[sequence], padded.starts[sequence + 1] - span
        margin = max(stop - first, 0) * percent // 100
        for at in range(np.uint64(first + margin), np.uint64(stop - margin)):
            if padded.clear[at] >= span:
                second = at + np.uint64(left + spacer)
                word = numbers[at] >> 2 * (AHEAD - left) << 2 * right
                word |= numbers[second] >> 2 * (AHEAD - right)
                own = context[at + np.uint64(left)] - context[at]
                own += context[second + np.uint64(right)] - context[second]
                tallies[np.uint64(word)] += (1 << COUNT_SHIFT) + np.int16(own)
                places += 1
    return places


@kernel
def _weigh(
    tallies: np.ndarray,
    length: int,
    strands: int,
    places: int,
    letter_bits: np.ndarray,
    best: np.ndarray,
) -> None:
    for word in range(len(tallies)):
        tally, mirror = tallies[word], _mirror(word, length) if strands == 2 else word
        if tally == 0 or (mirror < word and tallies[mirror]):
            continue
        tally += tallies[mirror] * (mirror != word)
        seen = tally + (1 << COUNT_SHIFT - 1) >> COUNT_SHIFT
        if seen < 2:
            continue
        bits = ((seen << COUNT_SHIFT) - tally) / (seen * UNITS)
        for column in range(length):
            bits += letter_bits[word >> 2 * column & 3]
        expected = (1 + (mirror != word)) * places * exp(bits * LOG_OF_TWO)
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
