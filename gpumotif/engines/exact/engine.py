"""What all the exact engines share, and the tuple engine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.hamming import coverage, hamming_matrix
from gpumotif.compute.tuples import Anchors, plan_anchors, tuple_search
from gpumotif.compute.tuples.effort import effort_of_pairs, sampled_effort
from gpumotif.compute.words import Estimate, MotifProblem, distinct_rows

_DISTANCES_AT_A_TIME = 2**24


@dataclass(frozen=True, eq=False)
class Engine:
    """A `Job` whose rows are a motif's planes and its support."""

    name: ClassVar[str]
    problem: MotifProblem
    frequencies: np.ndarray
    both_strands: bool = False

    @property
    def units(self) -> int:
        raise NotImplementedError

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        raise NotImplementedError

    def estimate(self, sample: float) -> Estimate:
        """Of its time on a typical core, from `sample` seconds' worth. Only those that `auto` takes know."""
        return Estimate(math.inf)

    @property
    def least_seconds(self) -> float:
        """Far under its `estimate`, but known without compiling it."""
        return 0.0

    @property
    def seconds_per_test(self) -> float:
        """Of a candidate, which mostly ends when the quorum is out of reach."""
        planes, starts, *_ = self.problem.windows
        rows = len(starts) - 1
        return (planes.nbytes * 0.03e-9 + rows * 5e-9) * min(1.2 - self.problem.quorum / rows, 1)

    def tested(self, backend: Backend, candidates: np.ndarray) -> np.ndarray:
        """The rows of those packed candidates that reach the quorum."""
        support = coverage(backend, self.problem, candidates)
        motifs = np.flatnonzero(support)
        return distinct_rows(
            np.column_stack([candidates[:, motifs].T, support[motifs].astype(np.uint64)])
        )

    @property
    def columns(self) -> int:
        return len(self.problem.windows.planes) + 1

    @property
    def letter_weights(self) -> np.ndarray | None:
        return None


class Anchor(NamedTuple):
    window: int
    rank: int  # of its row
    stripes: range  # those that are wanted
    distances: np.ndarray  # to every window


class AnchoredEngine(Engine):
    """Searches the neighbourhoods of the windows of the shortest sequences."""

    @cached_property
    def anchors(self) -> Anchors:
        return plan_anchors(self.problem)

    @property
    def units(self) -> int:
        return self.anchors.units

    def each_anchor(self, backend: Backend, units: range) -> Iterator[Anchor]:
        plan, (planes, starts, *_) = self.anchors, self.problem.windows
        numbers = range(units.start // plan.stripes, -(-units.stop // plan.stripes))
        step = max(1, _DISTANCES_AT_A_TIME // int(starts[-1]))
        for first in numbers[::step]:
            some = np.arange(first, min(first + step, numbers.stop))
            ranks = np.searchsorted(plan.before, some, side="right") - 1
            windows = starts[plan.rows[ranks]] + some - plan.before[ranks]
            matrix = hamming_matrix(backend, planes[:, windows], planes[:, : starts[-1]])
            for unit, window, rank, distances in zip(
                (some * plan.stripes).tolist(), windows, ranks, matrix, strict=True
            ):
                stripes = range(max(units.start - unit, 0), min(units.stop - unit, plan.stripes))
                yield Anchor(int(window), int(rank), stripes, distances)

    def in_stripes(self, anchor: Anchor, seconds: int) -> np.ndarray:
        """Which of so many windows that can come second belong to the anchor's units."""
        stripe = np.arange(seconds) % self.anchors.stripes
        return (anchor.stripes.start <= stripe) & (stripe < anchor.stripes.stop)

    def near_in_rows(self, anchor: Anchor, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The windows within 2d of the anchor, row after row, and the place in `rows` of each."""
        near = np.flatnonzero(anchor.distances <= 2 * self.problem.mismatches)
        bounds = np.searchsorted(near, self.problem.windows.starts)
        sizes = np.diff(bounds)[rows]
        places = np.repeat(np.arange(len(rows)), sizes)
        return near[
            np.arange(len(places)) + (bounds[rows] - sizes.cumsum() + sizes)[places]
        ], places


class TupleEngine(AnchoredEngine):
    name = "tuple"

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        for candidates in tuple_search(backend, self.problem, self.anchors, units):
            if candidates.shape[1]:
                yield self.tested(backend, distinct_rows(candidates.T).T)
            else:
                yield np.empty((0, self.columns), np.uint64)

    @property
    def least_seconds(self) -> float:
        return effort_of_pairs(self.problem, self.anchors)

    def estimate(self, sample: float) -> Estimate:
        return sampled_effort(self.problem, self.anchors, sample, self.seconds_per_test)
