"""SMAlign (Al-Obaid 2012, chapter 4): the best alignment of two motifs within all their constraints."""

import heapq
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.alignment.layout import Layout
from gpumotif.compute.alignment import Forms, Scoring, alignment_scores, value_table
from gpumotif.compute.backend import CPU, Backend
from gpumotif.model.notation import Gap

DEFAULT_MATRIX = 5 * np.eye(4) - 1
_ROUNDING = 1e-9


class Aligned(NamedTuple):
    score: float
    layout: Layout


def scoring(
    matrix: np.ndarray = DEFAULT_MATRIX, gap: float = 0.0, bonus: float = 0.0, purity: float = 1.0
) -> Scoring:
    low, high = min(matrix.min(), gap), max(matrix.max(), gap)
    return Scoring(
        np.ascontiguousarray(matrix, float),
        float(gap),
        float(bonus),
        float(purity * (high - low) + low - _ROUNDING),
    )


def best_case_scores(
    backend: Backend,
    layouts: Sequence[Layout],
    pairs: np.ndarray,
    both_strands: bool,
    scores: Scoring,
) -> np.ndarray:
    """[pair] exact, unless a limit on a sum of gaps gets in the way; then too high."""
    if both_strands:
        seconds = layouts[: pairs[:, 1].max(initial=0) + 1]
        pairs = np.vstack([pairs, pairs + np.array([0, len(layouts)])])
        layouts = [*layouts, *(layout.mirrored for layout in seconds)]
    forms = Forms.of([(layout.boxes, layout.gaps) for layout in layouts])
    by_strand = alignment_scores(backend, forms, pairs, scores).reshape(1 + both_strands, -1)
    return np.asarray(by_strand.max(axis=0))


def align_layouts(ours: Layout, theirs: Layout, scores: Scoring) -> Aligned:
    """Branch and bound, best first and deepest first, with the programme's values as bounds.

    While no limit is broken it walks straight down the relaxed optimum. Of equal alignments it
    takes the one with the shortest gaps.
    """
    sides, tickets = (ours, theirs), itertools.count()
    values = value_table(CPU, Forms.of([(side.boxes, side.gaps) for side in sides]), scores)
    reach, seen = values.shape[2] // 2, set()
    # A node: how far it falls short of the optimum, minus its depth, a ticket, both shifts, both sides' gaps.
    best = float(values[0, 0].max())
    queue: list[tuple[float, int, int, int, int, tuple[Gap, Gap]]] = [
        (
            _rounded(best - values[0, 0, reach + shift], best),
            0,
            next(tickets),
            shift,
            shift,
            ((), ()),
        )
        for shift in sorted(range(-reach, reach + 1), key=abs)
    ]
    heapq.heapify(queue)
    while True:
        loss, depth, _, first_shift, shift, chosen = heapq.heappop(queue)
        boxes = len(chosen[0]), len(chosen[1])
        state = boxes, shift, *map(_open_sums, sides, chosen)
        if state in seen:
            continue
        seen.add(state)
        mover = int(len(ours.boxes[boxes[0]]) > shift + len(theirs.boxes[boxes[1]]))
        if boxes[mover] == len(sides[mover].gaps):
            rests = [
                next(_completions(side, gaps), None)
                for side, gaps in zip(sides, chosen, strict=True)
            ]
            if rests[0] is not None and rests[1] is not None:
                return Aligned(
                    best - loss,
                    Layout([*ours.moved(0, rests[0]), *theirs.moved(first_shift, rests[1])]),
                )
            continue
        steps = list(_steps(sides, boxes, shift, mover, values, scores.gap))
        top = max((value for *_, value in steps), default=0)
        for length, next_shift, value in steps:
            longer = (*chosen[mover], length)
            if _within_limits(sides[mover], longer):
                gaps = (chosen[0], longer) if mover else (longer, chosen[1])
                heapq.heappush(
                    queue,
                    (
                        _rounded(loss + top - value, best),
                        depth - 1,
                        next(tickets),
                        first_shift,
                        next_shift,
                        gaps,
                    ),
                )


def _rounded(loss: float, best: float) -> float:
    """So that rounding errors break no tie."""
    return round(float(loss), 9) if loss > 1e-13 * abs(best) else 0.0


def _steps(
    sides: Sequence[Layout],
    boxes: tuple[int, int],
    shift: int,
    mover: int,
    values: np.ndarray,
    gap_score: float,
) -> Iterator[tuple[int, int, float]]:
    """Each length of the mover's next gap, the shift it leads to, and the best score from here through it."""
    side, box, reach = sides[mover], boxes[mover], values.shape[2] // 2
    width, other_start = len(side.boxes[box]), -shift if mover else shift
    other_end = other_start + len(sides[1 - mover].boxes[boxes[1 - mover]])
    for length in side.gaps[box]:
        next_shift = shift + (width + length) * (1 if mover else -1)
        end = min(width + length + len(side.boxes[box + 1]), other_end)
        within_both = max(end - (width if boxes[1 - mover] else max(width, other_start)), 0)
        shared = max(end - max(width + length, other_start), 0)
        if abs(next_shift) <= reach:
            yield (
                length,
                next_shift,
                values[boxes[0] + 1 - mover, boxes[1] + mover, reach + next_shift]
                + gap_score * (within_both - shared),
            )


def _open_sums(layout: Layout, chosen: Sequence[int]) -> tuple[int, ...]:
    """All that the gaps chosen so far mean for those to come."""
    return tuple(
        sum(chosen[limit.gaps.start :]) for limit in layout.sums if len(chosen) in limit.gaps
    )


def _within_limits(layout: Layout, chosen: Sequence[int]) -> bool:
    for gaps, allowed in layout.sums:
        if len(chosen) - 1 in gaps:
            rest = allowed >> sum(chosen[gaps.start :])
            if not (rest & 1 if len(chosen) == gaps.stop else rest):
                return False
    return True


def _completions(
    layout: Layout, chosen: Sequence[int], dead_ends: set[object] | None = None
) -> Iterator[Sequence[int]]:
    dead_ends = set() if dead_ends is None else dead_ends
    if len(chosen) == len(layout.gaps):
        yield chosen
    elif (state := (len(chosen), _open_sums(layout, chosen))) not in dead_ends:
        for length in layout.gaps[len(chosen)]:
            if _within_limits(layout, longer := (*chosen, length)):
                yield from _completions(layout, longer, dead_ends)
        dead_ends.add(state)
