"""The sequences as a finder sees them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MOTIFS
from gpumotif.model.matcher import Matcher
from gpumotif.model.motif import Profile, format_power
from gpumotif.model.notation import Gap
from gpumotif.model.overlaps import Overlaps
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places, Records, Sites
from gpumotif.model.wording import Note
from gpumotif.sites.matching import find_sites
from gpumotif.sites.scoring import p_values_of
from gpumotif.stats.background import Background
from gpumotif.stats.chance import composition

_MANY_BY_CHANCE = 6  # as a power of ten


@dataclass(frozen=True, eq=False)
class StrandedSequences:
    sequences: Sequences
    both_strands: bool

    @cached_property
    def records(self) -> Records:
        return Records.of(self.sequences)

    @cached_property
    def frequencies(self) -> np.ndarray:
        return composition(self.sequences, self.both_strands)

    def overlaps(self, site: int) -> Overlaps | None:
        return Overlaps.of(self.sequences, self.both_strands, site)

    def listed_once(self, places: Places, is_palindrome: bool) -> np.ndarray:
        """Which of them no earlier interval has too."""
        is_first = np.ones(len(places.reverse), bool)
        if self.sequences.origins:
            blank = np.zeros(len(is_first))
            sites = Sites.found_in(self.sequences, self.records, places, blank, blank)
            is_first[places.order()] = sites.first_at_each_place(is_palindrome=is_palindrome)
        return is_first

    def box_counts(self, places: Places, widths: list[int]) -> list[np.ndarray]:
        """For each box, how often each letter stands in each column of these sites."""
        size = self.sequences.alphabet.size
        counts = []
        for box, width in enumerate(widths):
            cells = places.letters(self.sequences.codes, box, width) + (size + 1) * np.arange(width)
            counts.append(
                np.bincount(cells.ravel(), minlength=width * (size + 1)).reshape(width, -1)[
                    :, :size
                ]
            )
        return counts

    def profile(
        self,
        places: Places,
        boxes: Sequence[np.ndarray],
        gaps: Sequence[Gap],
        scores: np.ndarray,
        p_values: np.ndarray,
    ) -> Profile:
        """From each box's letter counts or probabilities."""
        sites = Sites.found_in(self.sequences, self.records, places, scores, p_values)
        return Profile(*join_boxes(boxes, places, gaps, self.frequencies), sites)

    def matched_profile(
        self,
        matcher: Matcher,
        places: Places,
        scores: np.ndarray,
        background: Background,
        boxes: Sequence[np.ndarray] | None = None,
    ) -> Profile:
        """List a matcher's sites, each place once. Without `boxes`, the matrix is that of their letters."""
        is_palindrome = matcher.keeps_better_strand or matcher.is_palindrome()
        is_listed = self.listed_once(places, self.both_strands and is_palindrome)
        places = places.take(is_listed)
        scores = scores[is_listed]
        p_values = (
            p_values_of(matcher, background)[matcher.best - scores] if len(scores) else scores
        )
        boxes = boxes or self.box_counts(places, matcher.widths)
        profile = self.profile(
            places, boxes, matcher.gaps, scores / matcher.units, p_values.astype(float)
        )
        return replace(profile, matcher=replace(matcher, is_one_strand=not self.both_strands))

    def profile_of(
        self, backend: Backend, matcher: Matcher, background: Background, note: Note
    ) -> Profile:
        """Find all the matcher's sites, and list them."""
        (found,) = find_sites(backend, self.sequences, [matcher], self.both_strands, note)
        return self.matched_profile(matcher, *found, background)


def join_boxes(
    boxes: Sequence[np.ndarray], places: Places, gaps: Sequence[Gap], filler: np.ndarray
) -> tuple[np.ndarray, tuple[tuple[int, int], ...]]:
    """One matrix, with each gap at its commonest length, and where the boxes lie in it."""
    lengths = [
        int(np.bincount(seen).argmax()) if len(seen) else gap[len(gap) // 2]
        for seen, gap in zip(places.gaps().T, gaps, strict=True)
    ]
    ends = np.cumsum(
        [len(box) + length for box, length in zip(boxes, [0, *lengths], strict=True)]
    ).tolist()
    matrix = np.tile(filler, (ends[-1], 1))
    for box, end in zip(boxes, ends, strict=True):
        totals = box.sum(axis=1, keepdims=True)
        np.divide(box, totals, out=matrix[end - len(box) : end], where=totals > 0)
    return matrix, tuple((end - len(box), end) for box, end in zip(boxes, ends, strict=True))


def weigh_flood(log10_expected: float, note: Note, is_certain: bool = True) -> dict[str, Any]:
    """Warn of, or refuse, a search that chance alone would flood. Returns that part of the summary."""
    expectation = f"about {format_power(log10_expected)} motifs are expected by chance alone"
    if is_certain and log10_expected > math.log10(2 * MAX_MOTIFS):
        raise InputError(
            f"{expectation}, past the limit of {MAX_MOTIFS:,}; "
            "raise the quorum, or allow fewer mismatches"
        )
    if log10_expected > _MANY_BY_CHANCE:
        note(f"{expectation}; a higher quorum or fewer mismatches would say more")
    return {"expected_by_chance": float(f"{10.0**log10_expected:.4g}")}
