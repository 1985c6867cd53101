"""For each k-mer of one shape: the sequences that have it, and the sums of their labels."""

import numpy as np

from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.native.buffers import aligned_zeros
from gpumotif.finders.discovery.joint.null import Null
from gpumotif.model.sequences import Sequences

# A k-mer's tally. FITTED is the sum of the labels that the null expects.
_FIELDS = 4
SEQUENCES, LABELS, FITTED, _LAST_SEQUENCE = range(_FIELDS)
_UNKNOWN = 255  # as a symbol


def tally_kmers(
    sequences: Sequences, strands: int, null: Null, members: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """[k-mer, field] A sequence counts once for each that it has; see `kmers.Shape` for the rest."""
    tallies = aligned_zeros((len(members) ** len(columns), _FIELDS), float)
    symbol_of = np.append(members.argmax(axis=0), _UNKNOWN).astype(np.uint8)
    longest = sequences.lengths.max() + 1 + columns[-1] + simd.PADDING
    scratch = np.zeros(longest, np.uint8), np.empty(longest, np.int32)
    text = sequences.codes, sequences.starts, strands
    labels = null.labels.values, null.fit.moments.means
    _tally(*text, *labels, symbol_of, len(members), columns, *scratch, tallies)
    return tallies


@kernel
def _tally(
    all_codes: np.ndarray,
    starts: np.ndarray,
    strands: int,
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
        codes = all_codes[starts[sequence] : starts[sequence + 1] - 1]
        for at in range(np.uint64(len(codes))):
            symbols[at] = symbol_of[codes[at]]
        count = _spell(symbols, len(codes) - columns[-1], base, columns, strands, words)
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
