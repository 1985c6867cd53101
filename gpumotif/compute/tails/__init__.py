"""The last step of a structured search: which endings of a model occur in enough groups."""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation

TAIL_LETTERS = 6
POSITION, GROUP, ERRORS, SPENT = range(4)  # the fields of an occurrence


class TailLists(NamedTuple):
    """For each of some model prefixes, where it can go on: list i is `entries[starts[i] : starts[i + 1]]`.

    An entry is `group << 16 | budget << 12 | the next letters`, the last letter lowest. A group is
    what support counts, usually a sequence; a list holds each group's entries together.
    """

    entries: np.ndarray
    starts: np.ndarray
    letters: int  # in a tail
    quorum: int


@Operation
def count_tails(lists: TailLists, /) -> np.ndarray:
    """Rows of (list, tail, support) for the tails that reach the quorum, in any order."""
