"""Whether a motif is a piece of a long repeat, and where the rest of that family lies (docs/model.md, section 8)."""

import math

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.finders.discovery.effort import FAMILY_ROUNDS, MOST_SITES_FOR_FLANKS
from gpumotif.model import parameters
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places

_NO_WORD = -1
_ENDINGS = 4**11
_WORDS_AT_A_TIME = 2**16


def is_in_long_repeat(sequences: Sequences, sites: Places) -> bool:
    """Whether the sites stay alike beyond the motif, and so share more than any protein binds."""
    letters = int(np.diff(sites.boxes[0]).sum())
    sample = sites.take(slice(None, None, len(sites.reverse) // MOST_SITES_FOR_FLANKS + 1))
    flanks = sample.flanks(sequences, parameters.LONG_REPEAT_MIN_LETTERS)
    distinct = np.unique(flanks, axis=0)  # a duplicated read is no family
    beyond = _alike_columns(distinct[:, 0]) + _alike_columns(distinct[:, 1])
    goes_on = beyond >= parameters.LONG_REPEAT_MIN_FLANK
    longest = parameters.LONG_REPEAT_MIN_LETTERS - 1 if goes_on else parameters.MAX_MOTIF_LETTERS
    return letters + beyond > longest


def _alike_columns(flanks: np.ndarray) -> int:
    """How far out the other sites predict a site's letters well, beyond what their composition does."""
    is_letter = flanks[..., None] == np.arange(4)  # [site, distance, letter]
    counts = is_letter.sum(axis=0)
    composition = (counts.sum(axis=0) + 1) / (counts.sum() + 4)
    left_out = counts - is_letter + parameters.LONG_REPEAT_PSEUDOCOUNT * composition
    log_odds = np.log2(left_out / left_out.sum(axis=2, keepdims=True) / composition)
    mean_bits = (log_odds * is_letter).sum(axis=(0, 2)) / counts.sum(axis=1).clip(1)
    gains = (mean_bits - parameters.LONG_REPEAT_COLUMN_BITS).cumsum()
    return int(np.argmax([0, *gains.round(6)]))


def whole_family(sequences: Sequences, sites: Places, in_simple_repeat: np.ndarray) -> np.ndarray:
    """Which positions are around these sites, or in stretches made of the words that recur there.

    Each round adds members, whose other words then reach further along the element.
    """
    positions = len(sequences.codes)
    length = math.ceil(math.log(positions, 4)) + parameters.FAMILY_WORD_EXCESS
    codes = sequences.masked(in_simple_repeat).codes
    words = np.empty(positions, np.int64)
    _canonical_words(codes, length, words)
    in_family = sites.widened(sequences, parameters.LONG_REPEAT_REACH).covering(positions)
    window = 2 * parameters.FAMILY_MIN_LETTERS
    for _ in range(FAMILY_ROUNDS):
        own = np.sort(words[in_family & (words != _NO_WORD)])
        has_word = _are_among(words, np.unique(own[1:][own[1:] == own[:-1]]))
        is_dense = np.empty(positions, bool)
        _mark_dense(has_word, length, window, np.empty(positions, bool), is_dense)
        is_inner = np.roll(is_dense, 1) & np.roll(is_dense, -1)
        edges = np.flatnonzero(is_dense & ~is_inner)
        members = Places.of(edges[:, None], [1], np.zeros(len(edges), bool))
        in_family |= is_dense | members.widened(sequences, window).covering(positions)
    return in_family


def _are_among(words: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """`wanted` is sorted. A word is looked up in it only if some wanted word ends as it does."""
    is_ending = np.zeros(_ENDINGS, bool)
    is_ending[wanted % _ENDINGS] = True
    is_among = np.zeros(len(words), bool)
    for first in range(0, len(words), _WORDS_AT_A_TIME):
        some = words[first : first + _WORDS_AT_A_TIME]
        suspects = np.flatnonzero(is_ending.take(some & _ENDINGS - 1))
        nearest = wanted.take(wanted.searchsorted(some[suspects]), mode="clip")
        is_among[first + suspects] = nearest == some[suspects]
    return is_among


@kernel
def _canonical_words(codes: np.ndarray, length: int, words: np.ndarray) -> None:
    """For each position, the lower of the word that starts there and its reverse complement, as a number."""
    forward = backward = run = 0
    for at in range(len(codes) - 1, -1, -1):
        letter = int(codes[np.uint64(at)])
        run = run + 1 if letter < 4 else 0
        forward = forward >> 2 | (letter & 3) << 2 * (length - 1)
        backward = (backward << 2 | ~letter & 3) & (1 << 2 * length) - 1
        words[np.uint64(at)] = min(forward, backward) if run >= length else _NO_WORD


@kernel
def _mark_dense(
    has_word: np.ndarray, length: int, window: int, in_word: np.ndarray, is_dense: np.ndarray
) -> None:
    """The letters of words, where words cover half of the `window` that ends there."""
    word_end = covered = 0
    for at in range(len(has_word)):
        word_end = at + length if has_word[at] else word_end
        in_word[at] = at < word_end
        covered += in_word[at] - (at >= window and in_word[at - window])
        is_dense[at] = in_word[at] & (2 * covered >= window)
