"""The sigma engine (Dhar's qPMS-Sigma): a tree of mutations for each pair of l-mers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.words import MotifProblem

MOST_MUTATIONS = 30  # a warp keeps one level of a tree in each lane


class Pairs(NamedTuple):
    """Wanted: the words near both windows of a pair that have a site in `needed` of its other rows."""

    # [pair, (anchor window, reference window, first of its other rows, their end)]
    table: np.ndarray
    order: np.ndarray  # those rows
    needed: int


@Operation
def tree_search(problem: MotifProblem, pairs: Pairs, /) -> Iterator[np.ndarray]:
    """The packed words that each pair wants."""
