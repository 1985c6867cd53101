"""The words and dyads that are most in excess of what the background expects, counted in all the input.

What is expected of a word follows from the background's probability of it where it stands. So a
word that is common only within repeats, or in patches of its own composition, is no surprise.

A word's tally is one integer: its count above `COUNT_SHIFT` bits, plus its summed context.
"""

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.mixture import PaddedSequences

COUNT_SHIFT = 35


@Operation
def best_words(
    padded: PaddedSequences, shapes: np.ndarray, letter_bits: np.ndarray, count: int, /
) -> np.ndarray:
    """[shape, rank, (surprise, word, excess)], with zeros where there are too few.

    A shape is the letters on the left, the spacer, the letters on the right, and the percentage of a
    sequence that is left out at each end; neither side has more than six letters.
    Of equal surprises the lower word comes first.
    """
