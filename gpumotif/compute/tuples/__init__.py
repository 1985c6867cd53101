"""The tuple engine: stack an l-mer from each sequence, and list the neighbours that deep stacks share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.words import MotifProblem

_MOST_STRIPES = 64
_UNITS_TO_FILL_A_GPU = 65_536


class Anchors(NamedTuple):
    """A motif misses at most n - q rows, so it is near a window of the n - q + 1 shortest.

    Those windows are the anchors. Unit `anchor * stripes + s` pairs one with every `stripes`-th of
    the windows that can come second, from the s-th on.
    """

    rows: np.ndarray  # the rows that are not empty, shortest first
    before: np.ndarray  # the number of anchors in the rows before each of them
    stripes: int
    units: int


def plan_anchors(problem: MotifProblem) -> Anchors:
    sizes = np.diff(problem.windows.starts)
    rows = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :]
    before = np.append(0, np.cumsum(sizes[rows[: max(len(rows) - problem.quorum + 1, 0)]]))
    anchors = int(before[-1])
    wanted = _UNITS_TO_FILL_A_GPU // max(anchors, 1) if problem.quorum > 1 else 1
    stripes = max(1, min(wanted, _MOST_STRIPES, anchors // 8))
    return Anchors(rows, before, stripes, anchors * stripes)


@Operation
def tuple_search(problem: MotifProblem, anchors: Anchors, units: range, /) -> Iterator[np.ndarray]:
    """Packed candidates that include the motifs around some anchors, perhaps more than once."""
