"""The sequences as a finder sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.model.motif import Profile
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places, Records, Sites
from gpumotif.stats.chance import composition


@dataclass(frozen=True, eq=False)
class Corpus:
    sequences: Sequences
    both_strands: bool

    @cached_property
    def records(self) -> Records:
        return Records.of(self.sequences)

    @cached_property
    def frequencies(self) -> np.ndarray:
        return composition(self.sequences, self.both_strands)

    def box_counts(self, places: Places, widths: list[int]) -> list[np.ndarray]:
        """For each box, how often each letter stands in each column of these sites."""
        size, counts = self.sequences.alphabet.size, []
        for box, width in enumerate(widths):
            cells = places.letters(self.sequences.codes, box, width) + (size + 1) * np.arange(width)
            counts.append(
                np.bincount(cells.ravel(), minlength=width * (size + 1)).reshape(width, -1)[
                    :, :size
                ]
            )
        return counts

    def profile(
        self, places: Places, boxes: list[np.ndarray], scores: np.ndarray, p_values: np.ndarray
    ) -> Profile:
        """From each box's letter counts or probabilities. Gaps are filled with the background."""
        gaps = [int(np.bincount(lengths, minlength=1).argmax()) for lengths in places.gaps().T]
        sites = Sites.found_in(self.sequences, self.records, places, scores, p_values)
        return Profile(*join_boxes(boxes, gaps, self.frequencies), sites)


def join_boxes(
    boxes: list[np.ndarray], gaps: list[int], filler: np.ndarray
) -> tuple[np.ndarray, tuple[tuple[int, int], ...]]:
    columns: list[np.ndarray] = []
    spans = []
    for box, gap in zip(boxes, [*gaps, 0], strict=True):
        spans.append((len(columns), len(columns) + len(box)))
        columns += [
            *(column / column.sum() if column.any() else filler for column in box),
            *[filler] * gap,
        ]
    return np.array(columns), tuple(spans)
