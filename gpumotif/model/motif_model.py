"""A motif as EM fits it: the parameters of docs/model.md, section 3, and how well they did."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.parameters import BLOCK
from gpumotif.model.sites import Places

ANCHORS = ("centre", "start", "end")  # by which sequences of unequal length are lined up
POSITION_UNITS = 16  # in a bit


@dataclass(eq=False, slots=True)
class MotifModel:
    """One that has not been through EM is a seed, and needs only its boxes. None is ever changed."""

    boxes: Sequence[np.ndarray]  # theta: [column, letter] probabilities
    gaps: Sequence[tuple[int, int]] = ()  # the shortest and longest of each
    sites: float = 0  # how many are expected; 0 if a seed does not know
    is_palindrome: bool = False
    is_zoops: bool = True  # or else ANR, which is for one box only
    anchor: int = 0  # of the `ANCHORS`
    position_scores: np.ndarray | None = None  # [strand, offset] log2 rho, in `POSITION_UNITS`
    # EM sets these:
    no_site_bits: float | None = None  # log2((1 - gamma) / gamma)
    log_bayes_factor: float = -math.inf  # in bits: the bound B of equation 15
    position_bits: float = 0.0  # the log Bayes factor for a preferred position (equation 10)
    em_state: Any = field(default=None, repr=False)  # from which `compute/` goes on exactly

    @property
    def shortest_span(self) -> int:
        return sum(map(len, self.boxes)) + sum(shortest for shortest, _ in self.gaps)

    @property
    def longest_span(self) -> int:
        return sum(map(len, self.boxes)) + sum(longest for _, longest in self.gaps)

    def as_seed(self, **changes: Any) -> "MotifModel":
        """A fresh start from these boxes, with the gap lengths equally likely again."""
        fitted = ("no_site_bits", "log_bayes_factor", "position_bits", "em_state")
        kept = {it.name: getattr(self, it.name) for it in fields(self) if it.name not in fitted}
        return MotifModel(**kept | changes)

    def mirrored(self) -> "MotifModel":
        """Return the same model of DNA, as the other strand reads it."""
        return replace(
            self,
            boxes=[box[::-1, ::-1] for box in self.boxes[::-1]],
            gaps=self.gaps[::-1],
            position_scores=None if self.position_scores is None else self.position_scores[::-1],
            em_state=None,
        )

    def favours_centre(self, span: int) -> bool:
        """Whether a site of that span is likelier in the middle of its sequence than on average."""
        if self.position_scores is None or ANCHORS[self.anchor] != "centre":
            return False
        places = self.position_scores.shape[1] - BLOCK - span  # a row has a block to spare
        scores = self.position_scores[0, : max(places, 1)]
        return bool(scores[len(scores) // 2] > scores.mean())


def relative_entropies(box: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Of each column from the background, in bits."""
    return (box * np.log2(box / frequencies)).sum(axis=1)


def best_run(merits: np.ndarray, narrowest: int, widest: int) -> slice:
    """The run of columns whose merits have the greatest sum, among those of these widths."""
    running = np.append(0, merits.cumsum())
    firsts, stops = np.triu_indices(len(running), min(narrowest, len(merits)))
    totals = np.where(stops - firsts <= widest, running[stops] - running[firsts], -np.inf)
    best = totals.round(9).argmax()
    return slice(int(firsts[best]), int(stops[best]))


class Widths(NamedTuple):
    """The user's bounds on a motif's span, gaps included."""

    narrowest: int = 1
    widest: int = MAX_MATRIX_WIDTH

    def within(self, narrowest: int, widest: int) -> "Widths":
        return Widths(max(self.narrowest, narrowest), min(self.widest, widest))

    def admit(self, model: MotifModel) -> bool:
        return self.narrowest <= model.shortest_span and model.longest_span <= self.widest

    def resized(self, seed: MotifModel, frequencies: np.ndarray) -> MotifModel:
        """A single box, padded with background columns or cut to its best ones if it must be."""
        if seed.gaps or self.admit(seed):
            return seed
        (box,) = seed.boxes
        missing = max(self.narrowest - len(box), 0)
        padded = with_background_columns(box, frequencies, missing // 2, missing - missing // 2)
        kept = best_run(relative_entropies(padded, frequencies), *self)
        return seed.as_seed(boxes=[padded[kept]], is_palindrome=False, position_scores=None)


ANY_WIDTH = Widths()


def with_background_columns(
    box: np.ndarray, frequencies: np.ndarray, left: int, right: int
) -> np.ndarray:
    return np.vstack([np.tile(frequencies, (left, 1)), box, np.tile(frequencies, (right, 1))])


class SiteCandidates(NamedTuple):
    """The places that might be sites of a model, with the three measures of equation 16."""

    places: Places
    posteriors: np.ndarray
    log_odds: np.ndarray  # in bits, that it is a site, were a sequence free to have any number
    scores: np.ndarray  # in bits, by which it is compared with the model's other sites

    @classmethod
    def joined(cls, parts: Sequence["SiteCandidates"]) -> "SiteCandidates":
        places, *measures = zip(*parts, strict=True)
        every_place = Places(*map(np.concatenate, zip(*places, strict=True)))
        return cls(every_place, *map(np.concatenate, measures))
