"""SMAlign's dynamic programme; `compute.alignment` describes it."""

import numpy as np

from gpumotif.compute.alignment import Forms, Scoring
from gpumotif.compute.native import inline, kernel


def alignment_scores(forms: Forms, pairs: np.ndarray, scoring: Scoring) -> np.ndarray:
    scores = np.empty(len(pairs))
    _scores(
        forms,
        np.ascontiguousarray(pairs, np.int32),
        scoring,
        np.empty(forms.table_size(pairs)),
        scores,
    )
    return scores


def value_table(forms: Forms, scoring: Scoring) -> np.ndarray:
    pair = np.array([[0, 1]], np.int32)
    values = np.empty(forms.table_size(pair))
    _scores(forms, pair, scoring, values, np.empty(1))
    return values.reshape(*np.diff(forms.boxes), -1)


@kernel
def _scores(
    forms: Forms, pairs: np.ndarray, scoring: Scoring, values: np.ndarray, scores: np.ndarray
) -> None:
    for index in range(len(pairs)):
        a, b = pairs[index, 0], pairs[index, 1]
        reach, across = max(forms.reach[a], forms.reach[b]), forms.boxes[b + 1] - forms.boxes[b]
        shifts = 2 * reach + 1
        for i in range(forms.boxes[a + 1] - forms.boxes[a] - 1, -1, -1):
            for j in range(across - 1, -1, -1):
                ours, theirs, row = (
                    forms.boxes[a] + i,
                    forms.boxes[b] + j,
                    (i * across + j) * shifts,
                )
                here = values[row : row + shifts]
                # Where our box ends first or with theirs, ours gives way; at lower shifts, theirs does.
                split = reach + _width(forms, ours) - _width(forms, theirs)
                _give_way(
                    forms,
                    ours,
                    theirs,
                    j == 0,
                    scoring.gap,
                    here,
                    values[row + across * shifts :],
                    split,
                    shifts,
                    -1,
                )
                _give_way(
                    forms,
                    theirs,
                    ours,
                    i == 0,
                    scoring.gap,
                    here,
                    values[row + shifts :],
                    0,
                    split,
                    1,
                )
                for shift in range(1 - _width(forms, theirs), _width(forms, ours)):
                    here[reach + shift] += _overlap(forms, ours, theirs, shift, scoring)
        scores[index] = -np.inf
        for value in values[:shifts]:
            scores[index] = max(scores[index], value)


@inline
def _width(forms: Forms, box: int) -> int:
    return int(forms.columns[box + 1] - forms.columns[box])


@inline
def _give_way(
    forms: Forms,
    box: int,
    other: int,
    other_is_first: bool,
    gap_score: float,
    here: np.ndarray,
    following: np.ndarray,
    first: int,
    stop: int,
    direction: int,
) -> None:
    """The best that can follow `box`, for a range of shifts. Its successor moves the shift in `direction`."""
    lengths, reach = forms.lengths[forms.choices[box] : forms.choices[box + 1]], len(here) >> 1
    width, other_width = _width(forms, box), _width(forms, other)
    here[first:stop] = -np.inf if len(lengths) else 0.0
    for length in lengths:
        step, next_end = direction * (width + length), width + length + _width(forms, box + 1)
        low, high = max(first, -step), min(stop, len(here) - step)
        values, after = here[low : max(low, high)], following[low + step :]
        for at in range(len(values)):
            # Columns up to the next box's end, or the other's, that lie within both motifs.
            other_start = -direction * (low + at - reach)
            begin = max(width, other_start) if other_is_first else width
            columns = max(min(next_end, other_start + other_width) - begin, 0)
            shared = max(
                min(next_end, other_start + other_width) - max(width + length, other_start), 0
            )
            value = after[at] + gap_score * (columns - shared) if gap_score else after[at]
            values[at] = value if value > values[at] else values[at]


@inline
def _overlap(forms: Forms, ours: int, theirs: int, shift: int, scoring: Scoring) -> float:
    """A match earns the product of the scores of the matches just before it; or, past a bonus of 1, their number."""
    total = run = 0.0
    for column in range(max(shift, 0), min(_width(forms, ours), shift + _width(forms, theirs))):
        left, right = (
            forms.profiles[forms.columns[ours] + column],
            forms.profiles[forms.columns[theirs] + column - shift],
        )
        score = 0.0
        for x in range(4):
            for y in range(4):
                score += left[x] * scoring.matrix[x, y] * right[y]
        total += score
        if scoring.bonus == 0 or score < scoring.match:
            run = 0.0
        else:
            total += scoring.bonus * run
            run = run + 1 if scoring.bonus > 1 else score * run if run else score
    return total
