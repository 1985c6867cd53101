"""Seeded inputs for the operations' cases."""

import numpy as np

from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, pack
from gpumotif.model.alphabet import DNA
from gpumotif.model.sequences import Sequences

# No words, but the planes and types of these kinds of them.
SHORT_DNA, LONG_DNA = np.zeros((2, 0), np.uint32), np.zeros((2, 0), np.uint64)
LONG_PROTEIN = np.zeros((5, 0), np.uint64)


def letters(rows: int, columns: int) -> np.ndarray:
    return np.random.default_rng([rows, columns]).integers(0, 4, (rows, columns), np.uint8)


def words(count: int, length: int) -> np.ndarray:
    return pack(letters(count, length), 2)


def sequences(count: int = 5, length: int = 40) -> Sequences:
    return Sequences.join([""] * count, list(letters(count, length)), DNA)


def problem(mismatches: int = 2, size: int = 1) -> MotifProblem:
    """Larger ones have longer motifs, and so more prefixes, as well as more windows."""
    length = 9 + size.bit_length() // 2
    windows = pack_windows(sequences(5, 39 + size), length, both_strands=False)
    return MotifProblem(windows, mismatches, quorum=3)
