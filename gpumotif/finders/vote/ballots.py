"""A ballot is one motif of one finder, as the letters that its sites cover."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Ballot(NamedTuple):
    finder: str
    motif: str
    rank: int  # among its finder's, from 1
    spans: np.ndarray  # [site, (start, end)] in `Sequences.codes`
    is_of_panel: bool = False  # only then is the rest known
    is_width_bounded: bool = False  # its sites may be narrower than the motif
    log10_e_value: float | None = None


def covered(spans: np.ndarray) -> np.ndarray:
    """The positions in any of the spans, ascending."""
    lengths = spans[:, 1] - spans[:, 0]
    return np.unique(np.arange(lengths.sum()) + np.repeat(spans[:, 1] - lengths.cumsum(), lengths))


def runs(positions: np.ndarray) -> np.ndarray:
    """From ascending positions to the spans that they make."""
    is_first = np.diff(positions, prepend=-2) > 1
    return np.column_stack([positions[is_first], positions[np.roll(is_first, -1)] + 1])


def count_within(spans: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """[span] how many of the ascending positions it has."""
    return np.diff(np.searchsorted(positions, spans))[:, 0]


def overlaps(covers: Sequence[np.ndarray]) -> np.ndarray:
    """The positions that each two have in common."""
    shared = np.zeros((len(covers), len(covers)))
    marked = np.zeros(max((cover[-1] + 1 for cover in covers), default=0), bool)
    for index, cover in enumerate(covers):
        marked[cover] = True
        shared[index] = [np.count_nonzero(marked[other]) for other in covers]
        marked[cover] = False
    return shared


def similarities(shared: np.ndarray) -> np.ndarray:
    """Section 3.4, from `overlaps`: the letters that both cover, over those that either does."""
    sizes = np.diag(shared)
    return shared / (sizes + sizes[:, None] - shared)
