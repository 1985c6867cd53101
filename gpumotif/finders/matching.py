"""Sites of motifs with any number of boxes, on either strand, by integer scores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.scan import Hits, matrix_hits
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_SITES
from gpumotif.model.notation import Gap
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.stats.background import Background


@dataclass(frozen=True, eq=False)
class Matcher:
    """A site falls short of the best score by at most `allowance`, and each box by its own."""

    boxes: Sequence[np.ndarray]  # [column, letter] scores
    gaps: Sequence[Gap]
    allowance: int
    box_allowances: Sequence[int] | None = None
    is_one_strand: bool = False  # whatever the search's strands are

    @property
    def widths(self) -> list[int]:
        return [len(box) for box in self.boxes]

    @property
    def best(self) -> int:
        return sum(int(box.max(axis=1).sum()) for box in self.boxes)

    @property
    def thresholds(self) -> list[int]:
        allowances = self.box_allowances or [self.allowance] * len(self.boxes)
        return [
            int(box.max(axis=1).sum()) - min(own, self.allowance)
            for box, own in zip(self.boxes, allowances, strict=True)
        ]

    def mirrored(self) -> "Matcher":
        own = self.box_allowances and self.box_allowances[::-1]
        return Matcher(
            [box[::-1, ::-1] for box in self.boxes[::-1]], self.gaps[::-1], self.allowance, own
        )

    def is_palindrome(self) -> bool:
        other = self.mirrored()
        same = all(np.array_equal(*pair) for pair in zip(self.boxes, other.boxes, strict=True))
        return same and list(self.gaps) == list(other.gaps) and self.thresholds == other.thresholds

    def p_values(self, background: Background) -> np.ndarray:
        """[shortfall]: the chance of no more at one place, with boxes independent."""
        chances = np.ones(1)
        for box, threshold in zip(self.boxes, self.thresholds, strict=True):
            tops = box.max(axis=1, keepdims=True)
            own = background.penalty_chances((tops - box)[None], int(tops.sum()) - threshold)[0]
            chances = np.convolve(chances, own)[: self.allowance + 1]
        return np.minimum(chances.cumsum(), 1)


def find_sites(
    backend: Backend, sequences: Sequences, matchers: Sequence[Matcher], both_strands: bool
) -> Iterator[tuple[Places, np.ndarray]]:
    """Each matcher's sites and their scores. A palindrome's are listed once, on the forward strand."""
    strands = [
        [one, one.mirrored()]
        if both_strands and not (one.is_one_strand or one.is_palindrome())
        else [one]
        for one in matchers
    ]
    boxes = [box for pair in strands for one in pair for box in one.boxes]
    hits = matrix_hits(
        backend,
        sequences.codes,
        boxes,
        [least for pair in strands for one in pair for least in one.thresholds],
    )
    for pair in strands:
        chains = [_chained(sequences, one, [next(hits) for _ in one.boxes]) for one in pair]
        starts = np.concatenate([chains[0][0], *(starts[:, ::-1] for starts, _ in chains[1:])])
        reverse = np.arange(len(starts)) >= len(chains[0][0])
        yield (
            Places.of(starts, pair[0].widths, reverse),
            np.concatenate([scores for _, scores in chains]),
        )


def _chained(
    sequences: Sequences, matcher: Matcher, hits: list[Hits]
) -> tuple[np.ndarray, np.ndarray]:
    """Every way to pick a hit of each box with the gaps between them: starts [site, box], scores."""
    if len(hits) == 1:
        require_few_sites(len(hits[0].positions))
    starts, scores = hits[0].positions[:, None], hits[0].scores
    least = int(matcher.boxes[0].max(axis=1).sum()) - matcher.allowance
    for box, gap, width, following in zip(
        matcher.boxes[1:], matcher.gaps, matcher.widths, hits[1:], strict=False
    ):
        ends = starts[:, -1] + width
        last = np.minimum(ends + gap[-1], sequences.starts[sequences.index_at(ends) + 1] - 1)
        first = np.searchsorted(following.positions, ends + gap[0])
        counts = np.maximum(np.searchsorted(following.positions, last, side="right") - first, 0)
        require_few_sites(int(counts.sum()))
        left = np.repeat(np.arange(len(starts)), counts)
        right = np.arange(len(left)) + (first + counts - counts.cumsum())[left]
        least += int(box.max(axis=1).sum())
        scores = scores[left] + following.scores[right]
        kept = (scores >= least) & np.isin(following.positions[right] - ends[left], gap)
        starts, scores = (
            np.column_stack([starts[left], following.positions[right]])[kept],
            scores[kept],
        )
    return starts, scores


def require_few_sites(count: int) -> None:
    if count > MAX_SITES:
        raise InputError(
            f"there are more than the limit of {MAX_SITES:,} sites; "
            "be stricter, or search less at a time"
        )
