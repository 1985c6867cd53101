"""Splitting a job among the tasks of a job array, with no communication between them."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from gpumotif.model.errors import InputError
from gpumotif.model.wording import shown
from gpumotif.run.job import Job

MAX_SHARDS = 10_000
_CUTS_PER_SHARD = 61  # prime, so that a shard's cuts do not keep step with the tree


class Shard(NamedTuple):
    number: int  # from 1
    total: int

    @classmethod
    def parse(cls, given: str | tuple[int, int]) -> "Shard":
        text = "/".join(map(str, given)) if isinstance(given, tuple) else str(given)
        match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text.strip())
        if not match or not 1 <= int(match[1]) <= int(match[2]) <= MAX_SHARDS:
            raise InputError(
                f"a shard is I/N with 1 <= I <= N <= {MAX_SHARDS:,}, such as 2/8, not {shown(text)}"
            )
        return cls(int(match[1]), int(match[2]))

    def units_of(self, job: Job) -> list[range]:
        """Weights only estimate the work, so the tree is cut finer than needed and dealt round."""
        cuts, weights = self.total * _CUTS_PER_SHARD, job.letter_weights
        if weights is None or job.units < len(weights):
            pieces = simple_cut([1], job.units, cuts)
        else:
            pieces = simple_cut(
                np.maximum(np.rint(100 * weights / weights.sum()), 1).astype(int).tolist(),
                job.units // len(weights),
                cuts,
            )
        return [units for units in pieces[self.number - 1 :: self.total] if units]


def simple_cut(weights: list[int], nodes_per_letter: int, parts: int) -> list[range]:
    """PSMILE's SimpleCut (Carvalho 2004, Algorithm 5.2): runs of tree nodes of nearly equal weight.

    A node below letter j stands for `weights[j]` virtual nodes. Those are shared out evenly, and
    each boundary is mapped back to the node it falls in.
    """
    virtual = np.cumsum([0, *weights]) * nodes_per_letter
    share, extra = divmod(int(virtual[-1]), parts)
    bounds = np.arange(parts + 1) * share + np.minimum(np.arange(parts + 1), extra)
    letters = np.minimum(np.searchsorted(virtual, bounds, side="right") - 1, len(weights) - 1)
    nodes = letters * nodes_per_letter + (bounds - virtual[letters]) // np.array(weights)[letters]
    return list(itertools.starmap(range, itertools.pairwise(nodes.tolist())))
