"""The exact engines as jobs. Each yields rows of a motif's planes followed by its support."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.units import Anchors, plan_anchors, prefix_depth
from gpumotif.compute.words import MotifProblem, distinct_rows


@dataclass(frozen=True, eq=False)
class Engine:
    problem: MotifProblem
    frequencies: np.ndarray

    @property
    def columns(self) -> int:
        return len(self.problem.windows.planes) + 1

    @property
    def letter_weights(self) -> np.ndarray | None:
        return None

    def tested(self, backend: Backend, candidates: np.ndarray) -> np.ndarray:
        """The rows of those packed candidates that reach the quorum."""
        candidates = distinct_rows(candidates.T)
        support = backend.coverage(self.problem, candidates.T)
        return np.column_stack([candidates, support.astype(np.uint64)])[support > 0]


class BitmapEngine(Engine):
    name = "bitmap"

    @property
    def units(self) -> int:
        return int(4 ** prefix_depth(self.problem))

    @property
    def letter_weights(self) -> np.ndarray:
        return self.frequencies

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        return backend.bitmap_search(self.problem, units)


class TupleEngine(Engine):
    name = "tuple"

    @cached_property
    def anchors(self) -> Anchors:
        return plan_anchors(self.problem)

    @property
    def units(self) -> int:
        return self.anchors.units

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        return (
            self.tested(backend, motifs)
            for motifs in backend.tuple_search(self.problem, self.anchors, units)
        )
