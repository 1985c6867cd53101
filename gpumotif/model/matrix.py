"""A motif as another tool's file gives it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpumotif.model.notation import Gap

_PSEUDOCOUNT = 0.1


class ListedSite(NamedTuple):
    sequence_id: str
    start: int
    end: int
    reverse: bool
    text: str = ""  # in the motif's direction, where the file has it


@dataclass(frozen=True, eq=False)
class KnownMotif:
    id: str
    name: str
    boxes: tuple[np.ndarray, ...]  # [column, letter] probabilities
    gaps: tuple[Gap, ...] = ()
    site_count: float = 20
    sites: tuple[ListedSite, ...] | None = None
    is_rna: bool = False
    is_one_strand: bool = False  # as its file says

    def flat(self) -> np.ndarray:
        """One matrix, with each gap at its middle length."""
        letters = self.boxes[0].shape[1]
        spacers = [
            np.full((gap[len(gap) // 2], letters), 1 / letters) for gap in (*self.gaps, (0,))
        ]
        return np.vstack([part for pair in zip(self.boxes, spacers, strict=True) for part in pair])

    def smoothed(self, background: np.ndarray) -> list[np.ndarray]:
        """With a tenth of a site's worth of background added, as FIMO does."""
        return [
            (box * self.site_count + _PSEUDOCOUNT * background) / (self.site_count + _PSEUDOCOUNT)
            for box in self.boxes
        ]
