"""A motif as another tool's file gives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpumotif.model.matcher import Matcher
from gpumotif.model.notation import Gap

# Of JASPAR's matrices, those that are less like their reverse complements hardly ever have a site on
# both strands of one place (at p < 1e-4, under 1 site in 1,000).
_NEAR_PALINDROME = 0.5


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
    background: tuple[float, ...] | None = None  # the letters' frequencies, if its file has them
    gap_counts: tuple[np.ndarray, ...] = ()  # [gap][length] of its sites, if they are known
    matcher: Matcher | None = None  # which chose those sites, if it is from a result

    def flat(self) -> np.ndarray:
        """One matrix, with each gap at its middle length."""
        letters = self.boxes[0].shape[1]
        spacers = [
            np.full((gap[len(gap) // 2], letters), 1 / letters) for gap in (*self.gaps, (0,))
        ]
        return np.vstack([part for pair in zip(self.boxes, spacers, strict=True) for part in pair])

    @property
    def is_near_palindrome(self) -> bool:
        return is_near_palindrome(self.boxes)


def is_near_palindrome(boxes: Sequence[np.ndarray]) -> bool:
    """Judge by the correlation of the matrix with its reverse complement."""
    centred = np.vstack(boxes) - 0.25
    return bool((centred * centred[::-1, ::-1]).sum() > _NEAR_PALINDROME * (centred**2).sum())
