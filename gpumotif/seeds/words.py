"""From words to the boxes of seeds. A seed is a `MotifModel` that has not been through EM."""

import numpy as np

from gpumotif.model.parameters import SEED_PROBABILITY

ANY_LETTER = 4
_COLUMNS = np.where(np.eye(4), SEED_PROBABILITY, (1 - SEED_PROBABILITY) / 3)


def box_of(word: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """A seed's box, from letter codes. `ANY_LETTER` gets the background's column."""
    return np.concatenate([_COLUMNS, frequencies[None]])[word]


def letters_of(words: np.ndarray | int, length: int) -> np.ndarray:
    """From numbers in base 4 to letter codes."""
    return np.asarray(words)[..., None] >> 2 * np.arange(length)[::-1] & 3
