"""A motif's `scoring` in result.json: its integer scores and its threshold."""

from typing import Any

import numpy as np

from gpumotif.model.limits import MAX_BOXES, MAX_GAP, MAX_MATRIX_WIDTH
from gpumotif.model.matcher import Matcher

_FLAGS = ("is_one_strand", "keeps_better_strand", "keeps_best_spacing", "keeps_apart")
_MOST_SHORTFALL = 2**20  # which a hit has bits for


def scoring_fields(matcher: Matcher) -> dict[str, Any]:
    return {
        "units": matcher.units,
        "scores": tuple(matcher.boxes),
        "gaps": [list(gap) for gap in matcher.gaps],
        "gap_penalties": tuple(matcher.gap_penalties),
        "allowance": int(matcher.allowance),
        "box_allowances": [int(it) for it in matcher.box_allowances or ()],
        **{name: getattr(matcher, name) for name in _FLAGS},
    }


def matcher_of_fields(fields: dict[str, Any], shapes: list[tuple[int, int]]) -> Matcher:
    """Raise a ValueError unless it fits boxes of these shapes, since kernels will index by its numbers."""
    matcher = Matcher(
        [np.array(box, np.int64) for box in fields["scores"]],
        [tuple(map(int, gap)) for gap in fields["gaps"]],
        int(fields["allowance"]),
        [int(it) for it in fields["box_allowances"]] or None,
        gap_penalties=[np.array(it, np.int64) for it in fields["gap_penalties"]],
        units=int(fields["units"]),
        **{name: bool(fields[name]) for name in _FLAGS},
    )
    if [box.shape for box in matcher.boxes] != shapes or not _is_consistent(matcher):
        raise ValueError("bad scoring")
    return matcher


def _is_consistent(matcher: Matcher) -> bool:
    boxes = len(matcher.boxes)
    penalty_shapes = [it.shape for it in matcher.gap_penalties]
    shortfalls = np.concatenate(
        [
            [matcher.allowance + 1, *(matcher.box_allowances or ())],
            *(np.ptp(box, axis=1) for box in matcher.boxes),
            *matcher.gap_penalties,
        ]
    )
    return (
        len(matcher.gaps) + 1 == boxes <= MAX_BOXES
        and max(matcher.widths) <= MAX_MATRIX_WIDTH
        and all(gap and gap == tuple(sorted(set(gap))) for gap in matcher.gaps)
        and all(gap[0] >= 0 and gap[-1] <= MAX_GAP for gap in matcher.gaps)
        and penalty_shapes in ([], [(len(gap),) for gap in matcher.gaps])
        and len(matcher.box_allowances or ()) in (0, boxes)
        and 0 <= shortfalls.min() <= shortfalls.max() <= _MOST_SHORTFALL
        and matcher.units > 0
    )
