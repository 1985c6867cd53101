"""A multiple alignment of structured motifs, and the one motif that it amounts to."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from gpumotif.model.notation import Gap
from gpumotif.model.pattern import Pattern, consensus


@dataclass(frozen=True, eq=False)
class Row:
    """One motif, laid out so that it satisfies its own constraints."""

    number: int
    boxes: Sequence[np.ndarray]
    gaps: Sequence[Gap]
    starts: tuple[int, ...]
    max_length: int | None = None
    reverse: bool = False

    def mirrored(self) -> "Row":
        starts = tuple(
            -start - len(box)
            for start, box in zip(self.starts[::-1], self.boxes[::-1], strict=True)
        )
        return Row(
            self.number,
            [box[::-1, ::-1] for box in self.boxes[::-1]],
            self.gaps[::-1],
            starts,
            self.max_length,
            not self.reverse,
        )


class Sum(NamedTuple):
    """A limit on the total of some consecutive gaps. Bit n of `allowed` is set if n will do."""

    gaps: range
    allowed: int


@dataclass(frozen=True, eq=False)
class Layout:
    """Rows' boxes that overlap are welded into one box. The gaps between those can still change."""

    rows: Sequence[Row]

    @classmethod
    def of(
        cls,
        number: int,
        boxes: Sequence[np.ndarray],
        gaps: Sequence[Gap],
        max_length: int | None = None,
    ) -> "Layout":
        starts = tuple(
            itertools.accumulate(
                (len(box) + gap[0] for box, gap in zip(boxes, gaps, strict=False)), initial=0
            )
        )
        shortest = starts[-1] + len(boxes[-1])
        return cls([Row(number, boxes, gaps, starts, max_length and max(max_length, shortest))])

    @cached_property
    def mirrored(self) -> "Layout":
        return Layout([row.mirrored() for row in self.rows])

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        spans: list[tuple[int, int]] = []
        for start, end in sorted(
            (start, start + len(box))
            for row in self.rows
            for start, box in zip(row.starts, row.boxes, strict=True)
        ):
            if spans and start < spans[-1][1]:
                spans[-1] = spans[-1][0], max(spans[-1][1], end)
            else:
                spans.append((start, end))
        return spans

    @cached_property
    def lengths(self) -> list[int]:
        """Of the gaps, as laid out now."""
        return [after[0] - before[1] for before, after in itertools.pairwise(self.spans)]

    @cached_property
    def counts(self) -> list[np.ndarray]:
        """For each welded box, [column, letter] summed over the rows."""
        counts = [np.zeros((end - start, 4)) for start, end in self.spans]
        for row in self.rows:
            for start, box in zip(row.starts, row.boxes, strict=True):
                home = self._home(start)
                counts[home][start - self.spans[home][0] :][: len(box)] += box
        return counts

    @cached_property
    def boxes(self) -> list[np.ndarray]:
        return [counts / counts.sum(axis=1, keepdims=True) for counts in self.counts]

    @property
    def conservation(self) -> float:
        return float(np.concatenate(self.counts).max(axis=1).mean()) / len(self.rows)

    @property
    def quality(self) -> float:
        return float(np.concatenate(self.boxes).max(axis=1).mean())

    @cached_property
    def sums(self) -> list[Sum]:
        """Every row's constraints, as limits on the gaps between welded boxes."""
        allowed: dict[range, int] = {}
        for row in self.rows:
            wants = [
                (a, b, [len(box) + length for length in gap])
                for (a, b), box, gap in zip(
                    itertools.pairwise(row.starts), row.boxes, row.gaps, strict=False
                )
            ]
            if row.max_length:
                most = min(
                    row.max_length, sum(map(len, row.boxes)) + sum(gap[-1] for gap in row.gaps)
                )
                wants.append(
                    (row.starts[0], row.starts[-1], list(range(most - len(row.boxes[-1]) + 1)))
                )
            for first, second, distances in wants:
                if gaps := range(self._home(first), self._home(second)):
                    fixed = second - first - sum(self.lengths[gap] for gap in gaps)
                    allowed[gaps] = allowed.get(gaps, -1) & _bits(distances) >> fixed
        return list(itertools.starmap(Sum, allowed.items()))

    @cached_property
    def gaps(self) -> list[Gap]:
        """The lengths that each gap could have if the others obliged. A gap that no row spans stays put."""
        options = [1 << length for length in self.lengths]
        for limit in self.sums:
            for gap in limit.gaps:
                options[gap] |= (1 << limit.allowed.bit_length()) - 1
        before = None
        while options != before:
            before = list(options)
            for limit in self.sums:
                for gap in limit.gaps:
                    others = _totals(options[other] for other in limit.gaps if other != gap)
                    options[gap] &= reduce(
                        or_, (limit.allowed >> total for total in _members(others))
                    )
        return [tuple(_members(option)) for option in options]

    def free_gaps(self) -> list[Gap]:
        """Lengths that can be chosen independently of one another and still suit every row."""
        options = [1 << length for length in self.lengths]
        for gap in sorted(range(len(options)), key=lambda gap: -len(self.gaps[gap])):
            for length in self.gaps[gap]:
                wider = [
                    option | (1 << length) * (index == gap) for index, option in enumerate(options)
                ]
                if not any(
                    _totals(wider[other] for other in limit.gaps) & ~limit.allowed
                    for limit in self.sums
                    if gap in limit.gaps
                ):
                    options = wider
        return [tuple(_members(option)) for option in options]

    def fused(self) -> tuple[list[np.ndarray], list[Gap]]:
        """The merged motif: its boxes, joined where nothing can come between them, and its free gaps."""
        boxes, gaps = [self.boxes[0]], []
        for gap, box in zip(self.free_gaps(), self.boxes[1:], strict=True):
            if gap == (0,):
                boxes[-1] = np.vstack([boxes[-1], box])
            else:
                boxes.append(box)
                gaps.append(gap)
        return boxes, gaps

    def pattern(self) -> Pattern:
        return Pattern.of_matrices(*self.fused())

    def moved(self, first_start: int, lengths: Sequence[int]) -> list[Row]:
        """The rows, with the first box here and the gaps these long."""
        shifts = list(
            itertools.accumulate(
                (new - old for new, old in zip(lengths, self.lengths, strict=True)),
                initial=first_start - self.spans[0][0],
            )
        )
        return [
            replace(row, starts=tuple(start + shifts[self._home(start)] for start in row.starts))
            for row in self.rows
        ]

    def drawn(self) -> list[str]:
        """Each row as text: a dash is a gap, and a space lies outside the motif."""
        lines = []
        for row in self.rows:
            line = " " * (row.starts[0] - self.spans[0][0])
            for start, box in zip(row.starts, row.boxes, strict=True):
                line = line.ljust(start - self.spans[0][0], "-") + consensus(box)
            lines.append(line.ljust(self.spans[-1][1] - self.spans[0][0]))
        return lines

    def _home(self, position: int) -> int:
        return next(index for index, (_, end) in enumerate(self.spans) if position < end)


def _bits(numbers: Iterable[int]) -> int:
    return sum(1 << number for number in numbers)


def _members(bits: int) -> Iterator[int]:
    return (number for number in range(bits.bit_length()) if bits >> number & 1)


def _totals(options: Iterable[int]) -> int:
    """Every sum of one member of each set."""
    totals = 1
    for option in options:
        totals = reduce(or_, (totals << number for number in _members(option)))
    return totals
