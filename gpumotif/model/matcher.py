"""What counts as a site of a motif. A result keeps this, so that `scan` finds the same sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpumotif.model.notation import Gap


@dataclass(frozen=True, eq=False)
class Matcher:
    """A site falls short of the best score by at most `allowance`, and each box by its own."""

    boxes: Sequence[np.ndarray]  # [column, letter] scores
    gaps: Sequence[Gap]
    allowance: int
    box_allowances: Sequence[int] | None = None
    is_one_strand: bool = False  # whatever the search's strands are
    is_anchored: bool = False  # then a palindrome's two strands must touch different ends
    keeps_better_strand: bool = False  # of two sites in the very same place
    keeps_best_spacing: bool = False  # of sites that share a box
    keeps_apart: bool = False  # a site that overlaps a better one is dropped
    gap_penalties: Sequence[np.ndarray] = ()  # [gap][length], which add to a site's shortfall
    units: int = 1  # of its scores, in one of the reported score

    @property
    def widths(self) -> list[int]:
        return [len(box) for box in self.boxes]

    @property
    def span(self) -> int:
        """The letters of its longest site."""
        return sum(self.widths) + sum(gap[-1] for gap in self.gaps)

    @property
    def reach(self) -> int:
        """How far beyond a site there may be a better one that displaces it."""
        if self.keeps_apart:
            return self.span
        return sum(gap[-1] - gap[0] for gap in self.gaps) if self.keeps_best_spacing else 0

    @cached_property
    def best(self) -> int:
        return sum(int(box.max(axis=1).sum()) for box in self.boxes)

    @property
    def threshold(self) -> float:
        """The least score of a site, as it is reported."""
        return (self.best - self.allowance) / self.units

    def reaching(self, least_score: int) -> "Matcher":
        return replace(self, allowance=self.best - least_score)

    @property
    def box_thresholds(self) -> list[int]:
        allowances = self.box_allowances or [self.allowance] * len(self.boxes)
        return [
            int(box.max(axis=1).sum()) - min(own, self.allowance)
            for box, own in zip(self.boxes, allowances, strict=True)
        ]

    def mirrored(self) -> "Matcher":
        own = self.box_allowances and self.box_allowances[::-1]
        boxes = [box[::-1, ::-1] for box in self.boxes[::-1]]
        return Matcher(
            boxes, self.gaps[::-1], self.allowance, own, gap_penalties=self.gap_penalties[::-1]
        )

    def is_palindrome(self) -> bool:
        other = self.mirrored()
        same = all(np.array_equal(*pair) for pair in zip(self.boxes, other.boxes, strict=True))
        return (
            same
            and not self.is_anchored
            and list(self.gaps) == list(other.gaps)
            and self.box_thresholds == other.box_thresholds
            and all(map(np.array_equal, self.gap_penalties, other.gap_penalties))
        )
