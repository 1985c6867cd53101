"""For each word of one shape: the sequences that have it, and the sums of their labels."""

import numpy as np

from gpumotif.compute.contrast import Labelled, Texts
from gpumotif.compute.native import inline, kernel, simd

# A word's tally.
FIELDS = 4
SEQUENCES, LABELS, FITTED, _LAST_SEQUENCE = range(FIELDS)
_UNKNOWN = 255  # as a symbol


def tally_words(
    training: Labelled,
    fitted: np.ndarray,
    members: np.ndarray,
    columns: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Add to `tallies`. A sequence counts once for each word that it has; see `words.Shape` for the rest."""
    texts = training.texts
    symbol_of = np.append(members.argmax(axis=0), _UNKNOWN).astype(np.uint8)
    room = np.diff(texts.starts).max() + columns[-1] + simd.PADDING
    scratch = np.zeros(room, np.uint8), np.empty(room, np.int32)
    _tally(texts, training.labels, fitted, symbol_of, len(members), columns, *scratch, tallies)


@kernel
def _tally(
    texts: Texts,
    labels: np.ndarray,
    fitted: np.ndarray,
    symbol_of: np.ndarray,
    base: int,
    columns: np.ndarray,
    symbols: np.ndarray,
    words: np.ndarray,
    tallies: np.ndarray,
) -> None:
    for sequence in range(len(labels)):
        codes = texts.codes[texts.starts[sequence] : texts.starts[sequence + 1] - 1]
        for at in range(np.uint64(len(codes))):
            symbols[at] = symbol_of[codes[at]]
        count = _spell(symbols, len(codes) - columns[-1], base, columns, texts.strands, words)
        label = labels[sequence]
        expected = fitted[sequence]
        for at in range(np.uint64(count)):
            word = np.uint32(words[at])
            # As a factor, since no processor could predict the branch.
            is_new = 1.0 * (tallies[word, _LAST_SEQUENCE] <= sequence)
            tallies[word, _LAST_SEQUENCE] = sequence + 1
            tallies[word, SEQUENCES] += is_new
            tallies[word, LABELS] += is_new * label
            tallies[word, FITTED] += is_new * expected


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
        is_known = simd.bits(union < _UNKNOWN) & simd.first_bits(starts - first)
        simd.store_selected(words, count, word, is_known)
        count += simd.popcount(is_known)
    return count
