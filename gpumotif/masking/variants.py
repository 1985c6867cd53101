"""Sequences that are one design with a few letters changed, as the oligos of a reporter library are."""

import math

import numpy as np

from gpumotif.model.parameters import VARIANT_BLOCK_BITS, VARIANT_MIN_IDENTITY
from gpumotif.model.sequences import Sequences


def originals_of(sequences: Sequences) -> np.ndarray:
    """[sequence] the first one that it is a variant of, or else itself.

    Variants have one length and share a block of letters at one offset, and most of their other letters too.
    """
    originals = np.arange(len(sequences))
    size = sequences.alphabet.size
    block = math.ceil(VARIANT_BLOCK_BITS / math.log2(size))
    by_length = np.argsort(sequences.lengths, kind="stable")
    lengths, firsts = np.unique(sequences.lengths[by_length], return_index=True)
    for length, members in zip(lengths.tolist(), np.split(by_length, firsts[1:]), strict=True):
        if len(members) > 1:
            windows = np.lib.stride_tricks.sliding_window_view(sequences.codes, length)
            originals[members] = members[
                _first_alike(windows[sequences.starts[members]], block, size)
            ]
    return originals


def _first_alike(rows: np.ndarray, block: int, ambiguous: int) -> np.ndarray:
    numbers = np.arange(len(rows))
    earliest = numbers.copy()
    is_known = rows < ambiguous
    for start in range(0, rows.shape[1] - block + 1, block):
        words = rows[:, start : start + block] @ (ambiguous + 1) ** np.arange(block)
        _, firsts, kinds = np.unique(words, return_index=True, return_inverse=True)
        later = np.flatnonzero(firsts[kinds] < earliest)
        earlier = firsts[kinds[later]]
        matches = ((rows[later] == rows[earlier]) & is_known[later]).sum(axis=1)
        is_alike = matches - block > VARIANT_MIN_IDENTITY * (
            is_known[later].sum(axis=1) - block
        ).clip(0)
        earliest[later[is_alike]] = earlier[is_alike]
    while not np.array_equal(earliest, earliest[earliest]):
        earliest = earliest[earliest]
    return earliest
