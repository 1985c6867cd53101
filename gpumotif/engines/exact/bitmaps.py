"""The engines that walk the prefixes of motifs."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gpumotif.compute import residues
from gpumotif.compute.backend import Backend
from gpumotif.compute.bitmap import BLOCK_LETTERS, EVERY_PREFIX, Head, bitmap_search, prefix_depth
from gpumotif.compute.bitmap.effort import sampled_effort
from gpumotif.compute.residues.effort import sampled_effort as residue_effort
from gpumotif.compute.words import Estimate, MotifProblem, pack, unpack
from gpumotif.engines.exact.engine import Engine

SHORTEST_IN_HALVES = 14


class BitmapEngine(Engine):
    name = "bitmap"

    @property
    def units(self) -> int:
        return int(4 ** prefix_depth(self.problem))

    @property
    def letter_weights(self) -> np.ndarray:
        return self.frequencies

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        return bitmap_search(backend, self.problem, Head(), EVERY_PREFIX, units)

    def estimate(self, sample: float) -> Estimate:
        return sampled_effort(self.problem, Head(), sample, 0.0)


class ResidueEngine(Engine):
    """The bitmap engine, for protein."""

    name = "bitmap"

    @property
    def units(self) -> int:
        return residues.unit_count(self.problem)

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        return residues.residue_search(backend, self.problem, units)

    def estimate(self, sample: float) -> Estimate:
        return Estimate(residue_effort(self.problem))


class HalvesEngine(Engine):
    """For a low quorum. Every site has at most d / 2 errors in one half of the motif, so half of a quorum
    have that few in the same half. A search for just those sites prunes far sooner, and what it finds is tested.

    The second half is the first of the reversed windows. Two strands hold those already.
    """

    name = "halves"

    @cached_property
    def _head(self) -> Head:
        length = self.problem.windows.length
        letters = min(length // 2, length - BLOCK_LETTERS - 1)
        return Head(letters, self.problem.mismatches // 2) if letters > 0 else Head()

    @cached_property
    def _sides(self) -> list[MotifProblem]:
        windows, mismatches, quorum = self.problem
        reverse = (
            () if self.both_strands else (windows._replace(planes=self._turned(windows.planes)),)
        )
        return [MotifProblem(it, mismatches, -(-quorum // 2)) for it in (windows, *reverse)]

    def _turned(self, words: np.ndarray) -> np.ndarray:
        letters = unpack(words, self.problem.windows.length)[:, ::-1]
        return pack(letters ^ 3 if self.both_strands else letters, 2)

    @property
    def units(self) -> int:
        return int(len(self._sides) * 4 ** prefix_depth(self.problem))

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        each, kind = self.units // len(self._sides), self.problem.windows.planes.dtype
        for side, problem in enumerate(self._sides):
            own = range(max(units.start - side * each, 0), min(units.stop - side * each, each))
            for found in (
                bitmap_search(backend, problem, self._head, EVERY_PREFIX, own) if own else ()
            ):
                words = found[:, :2].T.astype(kind)
                rows = self.tested(backend, self._turned(words) if side else words)
                yield rows
                if self.both_strands and len(rows):
                    yield np.column_stack([self._turned(rows[:, :2].T.astype(kind)).T, rows[:, 2]])

    def estimate(self, sample: float) -> Estimate:
        side = sampled_effort(self._sides[0], self._head, sample, self.seconds_per_test)
        return side._replace(seconds=len(self._sides) * side.seconds)
