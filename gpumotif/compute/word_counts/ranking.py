"""One shape's most surprising words, on the CPU.

A word's surprise is Poisson's log-likelihood ratio, seen ln(seen / expected) - seen + expected. With
x = ln(seen / expected) that is under seen x**2 / 2, a bound which spares most words their logarithm.
"""

import functools
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import UNITS
from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.real import LOG_OF_TWO, exp, log, rounded
from gpumotif.compute.word_counts import COUNT_SHIFT

_WORDS_AT_A_TIME = 256


class _RankedShape(NamedTuple):
    tallies: np.ndarray  # [word]
    length: int
    strands: int
    places: int
    letter_bits: np.ndarray
    # The sum of these for a word's first and last letters is log2 of its count, were letters independent.
    first_bits: np.ndarray
    last_bits: np.ndarray


def most_surprising(
    tallies: np.ndarray, strands: int, places: int, letter_bits: np.ndarray, count: int
) -> np.ndarray:
    """[rank, (surprise, word, excess)]"""
    length = len(tallies).bit_length() // 2
    halves = length // 2, length - length // 2
    first, last = (functools.reduce(np.add.outer, [letter_bits] * it).ravel() for it in halves)
    first = first + np.log2(max(places, 1))
    shape = _RankedShape(tallies, length, strands, places, letter_bits, first, last)
    best = np.zeros((count, 3))
    _rank(shape, np.empty((2, _WORDS_AT_A_TIME), np.int64), best)
    return best


@kernel
def _rank(shape: _RankedShape, lists: np.ndarray, best: np.ndarray) -> None:
    """The loops before the last have no branch on the data, so that their cache misses overlap."""
    tallies = shape.tallies
    words = lists[0]
    mirrors_tallies = lists[1]
    for first in range(0, len(tallies), _WORDS_AT_A_TIME):
        some = min(_WORDS_AT_A_TIME, len(tallies))
        for at in range(some):
            mirrors_tallies[at] = tallies[np.uint64(_mirror(first + at, shape))]
        seen_twice = 0
        for word in range(first, first + some):
            tally = _with_mirror(shape, word, mirrors_tallies[np.uint64(word - first)])
            words[np.uint64(seen_twice)] = word
            seen_twice += _seen(tally) >= 2
        for word in words[:seen_twice]:
            tally = _with_mirror(shape, word, mirrors_tallies[np.uint64(word - first)])
            if _most_surprise(shape, word, tally) >= best[-1, 0]:
                _insert(shape, word, tally, best)


@inline
def _mirror(word: int, shape: _RankedShape) -> int:
    """The reverse complement; or the word itself, on one strand."""
    other = ~word
    other = other >> 2 & 0x33333333 | (other & 0x33333333) << 2
    other = other >> 4 & 0x0F0F0F0F | (other & 0x0F0F0F0F) << 4
    other = other >> 8 & 0x00FF00FF | (other & 0x00FF00FF) << 8
    other = (other >> 16 | (other & 0xFFFF) << 16) >> 32 - 2 * shape.length
    return other if shape.strands == 2 else word


@inline
def _with_mirror(shape: _RankedShape, word: int, mirrors_tally: int) -> int:
    """The tally of both goes to the lower of them that was seen."""
    own = shape.tallies[np.uint64(word)]
    mirror = _mirror(word, shape)
    stands_for_both = (own != 0) & ((word <= mirror) | (mirrors_tally == 0))
    return int((own + mirrors_tally * (mirror != word)) * stands_for_both)


@inline
def _seen(tally: int) -> int:
    return tally + (1 << COUNT_SHIFT - 1) >> COUNT_SHIFT


@inline
def _context_bits(tally: int) -> float:
    """log2 of how much likelier the background finds the word where it stands than its letters alone do."""
    return ((_seen(tally) << COUNT_SHIFT) - tally) / (_seen(tally) * UNITS)


@inline
def _most_surprise(shape: _RankedShape, word: int, tally: int) -> float:
    endings = len(shape.last_bits)
    by_letters = shape.first_bits[np.uint64(word >> simd.highest_bit(endings))]
    by_letters += shape.last_bits[np.uint64(word & endings - 1)]
    expected_bits = by_letters + _context_bits(tally) + (_mirror(word, shape) != word)
    seen_bits = simd.highest_bit(_seen(tally)) + 1  # rounded up
    x = (seen_bits - expected_bits) * LOG_OF_TWO
    return float(_seen(tally) * x * x / 2)


@inline
def _insert(shape: _RankedShape, word: int, tally: int, best: np.ndarray) -> None:
    seen = _seen(tally)
    bits = _context_bits(tally)
    for column in range(shape.length):
        bits += shape.letter_bits[word >> 2 * column & 3]
    expected = (1 + (_mirror(word, shape) != word)) * shape.places * exp(bits * LOG_OF_TWO)
    if seen <= expected:
        return
    surprise = rounded((seen * log(seen / expected) - seen + expected) * 1e6) / 1e6
    rank = len(best)
    while rank and surprise > best[rank - 1, 0]:
        rank -= 1
        for field in range(3 * (rank + 1 < len(best))):
            best[rank + 1, field] = best[rank, field]
    if rank < len(best):
        best[rank, 0] = surprise
        best[rank, 1] = word
        best[rank, 2] = seen - expected
