"""Whether a motif is a piece of a long repeat, and where the rest of that family lies (docs/model.md, section 8)."""

import math

import numpy as np

from gpumotif.finders.discovery.effort import FAMILY_ROUNDS, MOST_SITES_FOR_FLANKS
from gpumotif.model import parameters
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places

_NO_WORD = -1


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
    words = _canonical_words(sequences.masked(in_simple_repeat).codes, length)
    in_family = sites.widened(sequences, parameters.LONG_REPEAT_REACH).covering(positions)
    window = 2 * parameters.FAMILY_MIN_LETTERS
    for _ in range(FAMILY_ROUNDS):
        own, counts = np.unique(words[in_family & (words != _NO_WORD)], return_counts=True)
        recurring = np.append(own[counts > 1], 4**length)
        has_word = recurring[recurring.searchsorted(words)] == words
        in_word = _trailing_sums(has_word, length) > 0
        is_dense = in_word & (_trailing_sums(in_word, window) >= parameters.FAMILY_MIN_LETTERS)
        is_inner = np.roll(is_dense, 1) & np.roll(is_dense, -1)
        edges = np.flatnonzero(is_dense & ~is_inner)
        members = Places.of(edges[:, None], [1], np.zeros(len(edges), bool))
        in_family |= is_dense | members.widened(sequences, window).covering(positions)
    return in_family


def _canonical_words(codes: np.ndarray, length: int) -> np.ndarray:
    """[position] the lower of the word that starts there and its reverse complement, as a number."""
    padded = np.pad(codes, (0, length), constant_values=4)
    forward = np.zeros(len(codes), np.int64)
    backward = np.zeros(len(codes), np.int64)
    for offset in range(length):
        forward <<= 2
        forward |= padded[offset : offset + len(codes)] & 3
        backward <<= 2
        backward |= ~padded[length - 1 - offset : -1 - offset] & 3
    is_broken = _trailing_sums(padded > 3, length)[length - 1 : -1] > 0
    return np.where(is_broken, _NO_WORD, np.minimum(forward, backward))


def _trailing_sums(values: np.ndarray, window: int) -> np.ndarray:
    """Of each value and those just before it."""
    running = np.pad(values, (window, 0)).cumsum(dtype=np.int32)
    return running[window:] - running[:-window]
