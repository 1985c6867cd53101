"""The roots of the sigma engine's trees."""

from typing import NamedTuple

import numpy as np

MOST_MUTATIONS = 30  # a warp keeps one level of a tree in each lane


class Pairs(NamedTuple):
    """Wanted: the words near both windows of a pair that have a site in `needed` of its other rows."""

    table: (
        np.ndarray
    )  # [pair, (anchor window, reference window, first of its other rows, their end)]
    order: np.ndarray  # those rows
    needed: int
