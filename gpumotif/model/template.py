"""Templates: the lengths and errors of boxes, and the gaps between them, such as 6:1[15,19]6:1."""

import itertools
import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MOTIF_LENGTH, MAX_SHAPES
from gpumotif.model.matcher import Matcher
from gpumotif.model.notation import Gap, Scanner, format_gap, gap_between
from gpumotif.model.wording import shown


class Shape(NamedTuple):
    """One choice of a template's box lengths and gap sub-intervals."""

    lengths: tuple[int, ...]
    errors: tuple[int, ...]
    gaps: tuple[Gap, ...]

    def mirrored(self) -> "Shape":
        return Shape(self.lengths[::-1], self.errors[::-1], self.gaps[::-1])

    def split(self, models: np.ndarray) -> list[np.ndarray]:
        """From the letters of whole models, along the last axis, to those of each box."""
        return np.split(models, np.cumsum(self.lengths)[:-1], axis=-1)

    def matcher(self, model: np.ndarray, most_errors: int) -> Matcher:
        identity = np.eye(4, dtype=np.int64)
        boxes = [identity[box] for box in self.split(model)]
        return Matcher(boxes, self.gaps, most_errors, self.errors)


@dataclass(frozen=True)
class Template:
    lengths: tuple[range, ...]
    errors: tuple[int, ...]
    gaps: tuple[Gap, ...]

    @classmethod
    def parse(cls, text: str) -> "Template":
        scanner = Scanner("template", text, "6:1[15,19]6:1")
        lengths: list[range] = []
        errors: list[int] = []
        gaps: list[Gap] = []
        while True:
            room = MAX_MOTIF_LENGTH - sum(box[-1] for box in lengths)
            least = scanner.number("a box length", 1, room)
            most = (
                scanner.number("the longest box length", least, room)
                if scanner.accept("-")
                else least
            )
            lengths.append(range(least, most + 1))
            scanner.expect(":", "':' and the box's errors")
            errors.append(scanner.number("the box's errors", 0, least - 1))
            if (gap := scanner.gap()) is None:
                return cls(tuple(lengths), tuple(errors), tuple(gaps))
            gaps.append(gap)

    def __str__(self) -> str:
        sizes = (f"{box[0]}-{box[-1]}" if len(box) > 1 else f"{box[0]}" for box in self.lengths)
        gaps = [*map(format_gap, self.gaps), ""]
        return "".join(
            f"{size}:{errors}{gap}"
            for size, errors, gap in zip(sizes, self.errors, gaps, strict=True)
        )

    @property
    def shortest(self) -> int:
        return sum(box[0] for box in self.lengths) + sum(gap[0] for gap in self.gaps)

    def shapes(self, delta: int | None = None) -> list[Shape]:
        """With `delta`, each gap is narrowed in turn to every interval of 2 * delta + 1 lengths."""
        choices = [[gap] if delta is None else _sub_intervals(gap, delta) for gap in self.gaps]
        if math.prod(map(len, (*self.lengths, *choices))) > MAX_SHAPES:
            raise InputError(
                f"the template has more than the limit of {MAX_SHAPES:,} combinations of lengths "
                "and gaps; narrow it"
            )
        combinations = itertools.product(
            itertools.product(*self.lengths), itertools.product(*choices)
        )
        return [Shape(lengths, self.errors, gaps) for lengths, gaps in combinations]


def _sub_intervals(gap: Gap, delta: int) -> list[Gap]:
    intervals = (
        gap_between(least, least + 2 * delta) for least in range(gap[0], gap[-1] - 2 * delta + 1)
    )
    parts = (tuple(sorted(set(interval) & set(gap))) for interval in intervals)
    return list(dict.fromkeys(filter(None, parts))) or [gap]


class CompositionLimit(NamedTuple):
    """How many of some letters a box, or the whole model, may hold: `A<=6`, or `2:CG>=3`."""

    box: int | None
    letters: tuple[int, ...]
    least: int
    most: int

    @classmethod
    def parse(cls, text: str, boxes: int) -> "CompositionLimit":
        match = re.fullmatch(
            r"(?:(\d{1,2}):)?([ACGTU]+)(<=|>=)(\d{1,3})", "".join(str(text).upper().split())
        )
        if not match or not 1 <= int(match[1] or 1) <= boxes:
            raise InputError(
                f"a composition limit is like A<=6, or 1:CG>=3 for one of the {boxes} boxes, not "
                f"{shown(text)}"
            )
        letters, count = (
            tuple("ACGT".index(letter) for letter in match[2].replace("U", "T")),
            int(match[4]),
        )
        bounds = (0, count) if match[3] == "<=" else (count, MAX_MOTIF_LENGTH)
        return cls(int(match[1]) - 1 if match[1] else None, letters, *bounds)

    def admits(self, shape: Shape, models: np.ndarray) -> np.ndarray:
        counts = np.isin(
            models if self.box is None else shape.split(models)[self.box], self.letters
        ).sum(axis=1)
        return (self.least <= counts) & (counts <= self.most)
