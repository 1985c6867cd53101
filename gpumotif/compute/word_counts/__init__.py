"""The words and dyads that are most in excess of what the background expects, counted in all the input.

What is expected of a word follows from the background's probability of it where it stands. So a
word that is common only within repeats, or in patches of its own composition, is no surprise.

A word's tally is one integer: its count above `COUNT_SHIFT` bits, plus its summed context.
"""

from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.mixture import PaddedSequences

COUNT_SHIFT = 35
TALLIES_PER_BLOCK = 1_024  # every shape has a whole number of these


class WordTallies(NamedTuple):
    # [shape, (letters on the left, spacer, letters on the right, percentage of a sequence that is left
    # out at each end)]. Neither side has more than six letters.
    shapes: np.ndarray
    tallies: np.ndarray  # [word], for one shape after another
    places: np.ndarray  # [shape] that were counted


def tally_starts(shapes: np.ndarray) -> np.ndarray:
    """Of each shape's tallies, and the end of the last."""
    sizes = np.maximum(4 ** (shapes[:, 0] + shapes[:, 2]), TALLIES_PER_BLOCK)
    return np.append(0, sizes.cumsum())


@Operation
def count_words(
    padded: PaddedSequences, still_clear: np.ndarray, shapes: np.ndarray, /
) -> WordTallies:
    """Those that are whole in `padded`, and broken by the masks behind `still_clear`. Zeros break all."""


@Operation
def best_words(
    words: WordTallies, strands: int, letter_bits: np.ndarray, count: int, /
) -> np.ndarray:
    """[shape, rank, (surprise, word, excess)], with zeros where there are too few.

    Of equal surprises the lower word comes first.
    """


@count_words.measuring
def _work_of_count_words(
    padded: PaddedSequences, _still_clear: np.ndarray, shapes: np.ndarray
) -> int:
    return len(shapes) * padded.span


@best_words.measuring
def _work_of_best_words(words: WordTallies, *_: Any) -> int:
    return len(words.tallies)
