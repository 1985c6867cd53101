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


def problem(mismatches: int = 2, size: int = 1, count: int = 5) -> MotifProblem:
    """Return a search in `count` sequences. A larger `size` has longer motifs and more windows.

    A quorum of the sequences end in one word, so that there are motifs at every size.
    """
    length = 9 + size.bit_length() // 2
    quorum = count // 2 + 1
    rows = letters(count, 39 + size)
    rows[:quorum, -length:] = letters(1, length)
    planted = Sequences.join([""] * count, list(rows), DNA)
    return MotifProblem(pack_windows(planted, length, both_strands=False), mismatches, quorum)
