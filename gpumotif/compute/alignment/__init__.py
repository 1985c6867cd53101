"""The data of SMAlign's dynamic programme.

A state is a box of each motif and the shift between their starts. Whichever of the two boxes ends
first gives way to its motif's next, across any of the lengths that its gap allows. Whole overlaps
of boxes are scored at once, so the match bonus is exact; and as gaps are chosen outright, discrete
and simultaneous gaps need no special care. Only limits on sums of gaps are left to the host.

Scores are doubles, added and multiplied in the same order on every backend.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.model.notation import Gap


class Scoring(NamedTuple):
    matrix: np.ndarray  # [letter, letter]
    gap: float  # for a column within both motifs where either has no letter
    bonus: float  # lambda
    match: float  # the least score of a column that counts as a match


class Forms(NamedTuple):
    """Motifs in flat arrays: motif m has boxes `boxes[m] : boxes[m + 1]`, and so on down."""

    boxes: np.ndarray
    columns: np.ndarray  # [box] into `profiles`
    profiles: np.ndarray  # [column, letter] probabilities
    choices: np.ndarray  # [box] into `lengths`, for the gap after it
    lengths: np.ndarray
    reach: np.ndarray  # [motif] its greatest length

    @classmethod
    def of(cls, motifs: Sequence[tuple[Sequence[np.ndarray], Sequence[Gap]]]) -> "Forms":
        def starts(parts: Sequence[Sequence[object] | np.ndarray]) -> np.ndarray:
            return np.cumsum([0, *map(len, parts)], dtype=np.int32)

        boxes = [box for own, _ in motifs for box in own]
        gaps = [gap for _, own in motifs for gap in (*own, ())]
        reach = [sum(map(len, own)) + sum(gap[-1] for gap in between) for own, between in motifs]
        lengths = np.array([length for gap in gaps for length in gap], np.int32)
        return cls(
            starts([own for own, _ in motifs]),
            starts(boxes),
            np.concatenate(boxes, dtype=float),
            starts(gaps),
            lengths,
            np.array(reach, np.int32),
        )

    def table_size(self, pairs: np.ndarray) -> int:
        """Cells that the largest of these pairs needs."""
        shifts = 2 * self.reach[pairs].max(axis=1).astype(np.int64) + 1
        return int((np.diff(self.boxes)[pairs].prod(axis=1) * shifts).max(initial=0))


@Operation
def alignment_scores(forms: Forms, pairs: np.ndarray, scoring: Scoring, /) -> np.ndarray:
    """The score of the best alignment of each pair [pair, (motif, motif)]."""


@Operation
def value_table(forms: Forms, scoring: Scoring, /) -> np.ndarray:
    """For two motifs, [box, box, shift + reach]: the best score from that state on.
    It has no launcher: ask the CPU."""


@alignment_scores.measuring
def _work_of_alignment_scores(_forms: Forms, pairs: np.ndarray, *_: Any) -> int:
    return len(pairs)
