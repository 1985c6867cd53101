"""A thread to a shape. The low bits of a k-mer's second sum hold the last sequence that had it."""

import itertools
from collections.abc import Sequence

import numpy as np

from gpumotif.compute.competition import PackedSequences
from gpumotif.compute.kmers import SECOND_SUM_BITS, UNKNOWN, KmerShape
from gpumotif.compute.native import inline, kernel, simd
from gpumotif.model.threads import LETTERS_PER_THREAD, allowed, allowing, each, in_parts

_SEQUENCE_BITS = 63 - SECOND_SUM_BITS
_SEQUENCE_MASK = (1 << _SEQUENCE_BITS) - 1
_MOST_CACHED_KMERS = 2**16
_THREADS_PER_COPY = 4  # of a larger table, which would take one thread longer than all the rest


def tally_kmers(
    sequences: PackedSequences, strands: int, weights: np.ndarray, shapes: Sequence[KmerShape]
) -> np.ndarray:
    firsts = [0, *itertools.accumulate(shape.size for shape in shapes)]
    sums = np.zeros((firsts[-1], 2), np.int64)
    longest = int(np.diff(sequences.starts).max(initial=0))
    letters = len(sequences.codes)
    copies = max(allowed() // _THREADS_PER_COPY, 1)

    def tally(number: int) -> None:
        shape = shapes[number]
        own = sums[firsts[number] : firsts[number + 1]]

        def tally_part(first: int, stop: int) -> np.ndarray:
            table = np.zeros(own.shape, np.int64) if first else own
            room = longest + shape.columns[-1] + simd.PADDING
            scratch = np.zeros(room, np.uint8), np.empty(room, np.int32)
            _tally(sequences, first, stop, strands, weights, shape, *scratch, table)
            return table

        with allowing(copies if shape.size > _MOST_CACHED_KMERS else 1):
            for table in in_parts(tally_part, len(weights), letters)[1:]:
                own += table

    with allowing(min(allowed(), 1 + len(shapes) * letters // LETTERS_PER_THREAD)):
        each(tally, sorted(range(len(shapes)), key=lambda it: -shapes[it].size))
    return sums


@kernel
def _tally(
    sequences: PackedSequences,
    first: int,
    stop: int,
    strands: int,
    weights: np.ndarray,
    shape: KmerShape,
    symbols: np.ndarray,
    words: np.ndarray,
    table: np.ndarray,
) -> int:
    """Returns a number of no use, so that the compiler keeps the reads that warm the cache."""
    warmed = 0
    for sequence in range(first, stop):
        codes = sequences.codes[sequences.starts[sequence] : sequences.starts[sequence + 1] - 1]
        for at in range(np.uint64(len(codes))):
            symbols[at] = shape.symbols[codes[at]]
        starts = len(codes) - shape.columns[-1]
        count = _spell(symbols, starts, shape.base, shape.columns, strands, words)
        for at in range(np.uint64(count * (len(table) > _MOST_CACHED_KMERS))):
            warmed ^= table[np.uint32(words[at]), 1]  # with no store between them, misses overlap
        mark = sequence + 1
        first_weight = weights[sequence, 0]
        second_weight = weights[sequence, 1] << _SEQUENCE_BITS
        for at in range(np.uint64(count)):
            word = np.uint32(words[at])
            second = table[word, 1]
            # As a mask, since no processor could predict the branch.
            if_new = ((second & _SEQUENCE_MASK) - mark) >> 63
            table[word, 0] += first_weight & if_new
            table[word, 1] = (second & ~_SEQUENCE_MASK | mark) + (second_weight & if_new)
    for kmer in range(len(table)):
        table[kmer, 1] >>= _SEQUENCE_BITS
    return warmed


@inline
def _spell(
    symbols: np.ndarray,
    starts: int,
    base: int,
    columns: np.ndarray,
    strands: int,
    words: np.ndarray,
) -> int:
    """List the words with no unknown letter, and count them. On two strands each is the lower of its two."""
    count = 0
    for first in range(0, starts, simd.lanes(words)):
        word = mirror = union = simd.splat(words, 0)
        for index in range(len(columns)):
            symbol = simd.load_sixteen_bytes(symbols, first + columns[index])
            word = word * base + symbol
            mirror |= (symbol ^ 3) << 2 * index
            union |= symbol
        if strands == 2:
            word = simd.where(mirror < word, mirror, word)
        is_known = simd.bits(union < UNKNOWN) & simd.first_bits(starts - first)
        simd.store_selected(words, count, word, is_known)
        count += simd.popcount(is_known)
    return count
