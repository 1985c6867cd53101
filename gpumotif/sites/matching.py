"""Sites of motifs with any number of boxes, on either strand, by integer scores."""

import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.native import kernel
from gpumotif.compute.scan import (
    LABEL_SHIFT,
    MOST_LABELS,
    POSITION_SHIFT,
    STRAND_SHIFT,
    Matrices,
    matrix_hits,
)
from gpumotif.model.errors import TooManySitesError
from gpumotif.model.limits import MAX_BOXES, MAX_SITES
from gpumotif.model.matcher import Matcher
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.model.wording import Note, log

_HITS_AT_A_TIME = 2**21  # unless one motif has more
_MOST_HITS = 2**28  # of the boxes of one motif
_LETTERS_AT_A_TIME = 2**19  # in which even the vaguest motif has only a million sites


class Matches(NamedTuple):
    """Sites with the same number of boxes, by their matcher, then their place, then their strand."""

    owners: np.ndarray
    places: Places
    shortfalls: np.ndarray  # from the matcher's best score


class Hits(NamedTuple):
    positions: np.ndarray  # ascending
    penalties: np.ndarray


class Matchers:
    """Up to `MOST` of them, made ready for many searches. A palindrome's sites are on the forward strand."""

    MOST = MOST_LABELS // MAX_BOXES

    def __init__(self, matchers: Sequence[Matcher], both_strands: bool) -> None:
        self._strands = [
            [one, one.mirrored()]
            if both_strands and not (one.is_one_strand or one.is_palindrome())
            else [one]
            for one in matchers
        ]
        boxes = [
            (box, least, number * MAX_BOXES + place << LABEL_SHIFT | strand << STRAND_SHIFT)
            for number, pair in enumerate(self._strands)
            for strand, one in enumerate(pair)
            for place, (box, least) in enumerate(zip(one.boxes, one.box_thresholds, strict=True))
        ]
        self._matrices = Matrices.of(*zip(*boxes, strict=True))
        self._firsts = np.cumsum([0, *(len(pair) * len(pair[0].boxes) for pair in self._strands)])
        self._keeps_better_strand = np.array([one.keeps_better_strand for one in matchers])
        self._keeps_apart = np.array([one.keeps_apart for one in matchers])
        self._widths = np.array([0 if one.gaps else one.widths[0] for one in matchers])
        self._span = max(one.span for one in matchers)
        self._reach = max(one.reach for one in matchers)

    def matches_in_stretches(self, backend: Backend, sequences: Sequences) -> Iterator[Matches]:
        """Yield all the matches, from left to right, in memory that does not grow with the input."""
        for first in range(0, len(sequences.codes), _LETTERS_AT_A_TIME):
            starts = range(first, min(first + _LETTERS_AT_A_TIME, len(sequences.codes)))
            yield from self._matches_starting_in(backend, sequences, starts)

    def _matches_starting_in(
        self, backend: Backend, sequences: Sequences, starts: range
    ) -> Iterator[Matches]:
        first = max(starts.start - self._reach, 0)
        stretch = sequences.between(first, starts.stop + self._span + self._reach)
        try:
            found = list(self.matches(backend, stretch))
        except TooManySitesError:  # wide gaps can give a start many sites
            if len(starts) == 1:
                raise
            half = len(starts) // 2
            yield from self._matches_starting_in(backend, sequences, starts[:half])
            yield from self._matches_starting_in(backend, sequences, starts[half:])
            return
        for owners, places, shortfalls in found:
            lefts = places.boxes[:, 0, 0] + first
            is_own = (starts.start <= lefts) & (lefts < starts.stop)
            in_whole = Places(places.boxes[is_own] + first, places.reverse[is_own])
            yield Matches(owners[is_own], in_whole, shortfalls[is_own])

    def matches(
        self, backend: Backend, sequences: Sequences, some: range | None = None
    ) -> Iterator[Matches]:
        some = some or range(len(self._strands))
        most = (
            _HITS_AT_A_TIME if len(some) > 1 else MAX_SITES if self._widths[some[0]] else _MOST_HITS
        )
        chosen = range(self._firsts[some.start], self._firsts[some.stop])
        hits = matrix_hits(backend, sequences.codes, self._matrices, chosen, most)
        if hits is None:
            require_few_sites(most + 1 if len(some) == 1 else 0)
            yield from self.matches(backend, sequences, some[: len(some) // 2])
            yield from self.matches(backend, sequences, some[len(some) // 2 :])
            return
        hits = np.sort(hits)
        owners = (hits >> LABEL_SHIFT) // MAX_BOXES
        gapped = [number for number in some if not self._widths[number]]
        for number in gapped:
            own = hits[owners.searchsorted(number) : owners.searchsorted(number + 1)]
            spaced = self._of_many_boxes(sequences, number, own)
            if self._strands[number][0].keeps_best_spacing:
                spaced = _best_spacings(spaced)
            yield self._apart(self._better_strands(spaced))
        if gapped:
            hits, owners = (it[self._widths[owners] > 0] for it in (hits, owners))
        starts, penalties = _unpacked(hits)
        boxes = np.empty((len(hits), 1, 2), np.int64)
        boxes[:, 0, 0] = starts
        boxes[:, 0, 1] = starts + self._widths[owners]
        places = Places(boxes, hits & 1 << STRAND_SHIFT != 0)
        yield self._apart(self._better_strands(Matches(owners, places, penalties)))

    def _apart(self, matches: Matches) -> Matches:
        """Drop the sites that overlap a better one of their motif, where its matcher says so."""
        owners, places, shortfalls = matches
        if not self._keeps_apart.any():
            return matches
        spans = np.ascontiguousarray(places.boxes[:, [0, -1], [0, 1]])
        is_beaten = np.zeros(len(owners), bool)
        _mark_beaten(owners, spans, shortfalls, is_beaten)
        is_kept = ~(is_beaten & self._keeps_apart[owners])
        return Matches(owners[is_kept], places.take(is_kept), shortfalls[is_kept])

    def _better_strands(self, matches: Matches) -> Matches:
        """The two strands of a place are neighbours. The forward one is first, and wins a tie."""
        owners, places, shortfalls = matches
        lefts = places.boxes[:, 0, 0]
        firsts = np.flatnonzero(lefts[1:] == lefts[:-1])
        firsts = firsts[
            self._keeps_better_strand[owners[firsts]]
            & (owners[firsts] == owners[firsts + 1])
            & (places.boxes[firsts] == places.boxes[firsts + 1]).all(axis=(1, 2))
        ]
        if not len(firsts):
            return matches
        is_kept = np.ones(len(owners), bool)
        is_kept[firsts + (shortfalls[firsts] <= shortfalls[firsts + 1])] = False
        return Matches(owners[is_kept], places.take(is_kept), shortfalls[is_kept])

    def _of_many_boxes(self, sequences: Sequences, number: int, hits: np.ndarray) -> Matches:
        pair = self._strands[number]
        kinds = (hits >> LABEL_SHIFT) % MAX_BOXES * 2 + (hits >> STRAND_SHIFT & 1)
        chains = [
            _chained(
                sequences,
                one,
                [_unpacked(hits[kinds == 2 * box + strand]) for box in range(len(one.boxes))],
            )
            for strand, one in enumerate(pair)
        ]
        starts = np.concatenate([chains[0][0], *(starts[:, ::-1] for starts, _ in chains[1:])])
        places = Places.of(starts, pair[0].widths, np.arange(len(starts)) >= len(chains[0][0]))
        order = places.order()
        shortfalls = np.concatenate([it for _, it in chains])
        return Matches(np.full(len(order), number), places.take(order), shortfalls[order])


class _BestSites:
    """One matcher's sites as they come in, up to the limit. Of equal ones, the earlier stay."""

    def __init__(self, matcher: Matcher, most: int) -> None:
        self._most = most
        self._parts = [(*Places.none(len(matcher.boxes)), np.empty(0, np.int64))]
        self._held = 0
        self.seen = 0

    def add(self, places: Places, scores: np.ndarray) -> None:
        self._parts.append((*places, scores))
        self._held += len(scores)
        self.seen += len(scores)
        if self._held > 2 * self._most:
            self.listed()

    def listed(self) -> tuple[Places, np.ndarray]:
        boxes, reverse, scores = map(np.concatenate, zip(*self._parts, strict=True))
        if len(scores) > self._most:
            best = np.sort(np.argsort(-scores, kind="stable")[: self._most])
            boxes, reverse, scores = boxes[best], reverse[best], scores[best]
        self._parts = [(boxes, reverse, scores)]
        self._held = len(scores)
        return Places(boxes, reverse), scores


def find_sites(
    backend: Backend,
    sequences: Sequences,
    matchers: Sequence[Matcher],
    both_strands: bool,
    note: Note = log.info,
    is_limited: bool = True,
) -> Iterator[tuple[Places, np.ndarray]]:
    """Yield each matcher's sites and their scores. Past the limit on sites, only the best are kept."""
    most = MAX_SITES if is_limited else sys.maxsize
    for first in range(0, len(matchers), Matchers.MOST):
        some = matchers[first : first + Matchers.MOST]
        found = [_BestSites(one, most) for one in some]
        stretches = Matchers(some, both_strands).matches_in_stretches(backend, sequences)
        for owners, places, shortfalls in stretches:
            for number in np.flatnonzero(np.bincount(owners)).tolist():
                own = slice(*owners.searchsorted([number, number + 1]))
                found[number].add(places.take(own), some[number].best - shortfalls[own])
        if any(it.seen > most for it in found):
            note(f"a motif with over {MAX_SITES:,} sites has only its best {MAX_SITES:,} listed")
        yield from (it.listed() for it in found)


def _unpacked(hits: np.ndarray) -> Hits:
    return Hits((hits & (1 << LABEL_SHIFT) - 1) >> POSITION_SHIFT, hits & (1 << STRAND_SHIFT) - 1)


def _chained(
    sequences: Sequences, matcher: Matcher, hits: list[Hits]
) -> tuple[np.ndarray, np.ndarray]:
    """Every way to pick a hit of each box with the gaps between them: starts [site, box], shortfalls."""
    starts = hits[0].positions[:, None]
    shortfalls = hits[0].penalties
    for number, (gap, following) in enumerate(zip(matcher.gaps, hits[1:], strict=True)):
        ends = starts[:, -1] + matcher.widths[number]
        last = np.minimum(ends + gap[-1], sequences.starts[sequences.index_at(ends) + 1] - 1)
        first = np.searchsorted(following.positions, ends + gap[0])
        counts = np.maximum(np.searchsorted(following.positions, last, side="right") - first, 0)
        # Under a lenient allowance nearly every place is a hit, but few have a partner good enough.
        bounds = np.column_stack([first, first + counts]).ravel()
        least_penalties = np.minimum.reduceat(np.append(following.penalties, 0), bounds)[::2]
        counts[shortfalls + least_penalties > matcher.allowance] = 0
        require_few_sites(int(counts.sum()))
        left = np.repeat(np.arange(len(starts)), counts)
        right = np.arange(len(left)) + (first + counts - counts.cumsum())[left]
        by_length = np.full(gap[-1] + 1, matcher.allowance + 1)  # too much, where the gap lacks it
        by_length[list(gap)] = matcher.gap_penalties[number] if matcher.gap_penalties else 0
        of_gap = by_length[following.positions[right] - ends[left]]
        shortfalls = shortfalls[left] + following.penalties[right] + of_gap
        kept = shortfalls <= matcher.allowance
        starts = np.column_stack([starts[left], following.positions[right]])[kept]
        shortfalls = shortfalls[kept]
    return starts, shortfalls


def _best_spacings(matches: Matches) -> Matches:
    """Drop one motif's sites that share a box with a better one. Of equal ones, the first along their strand stays."""
    owners, places, shortfalls = matches
    starts = places.in_motif_order()[:, :, 0]
    # Negative on the reverse strand, so that the two strands share no box.
    along_strand = np.where(places.reverse[:, None], ~starts, starts)
    best_first = np.lexsort((*along_strand.T[::-1], shortfalls))
    boxes_won = np.zeros(len(starts), int)
    for box_starts in along_strand[best_first].T:
        boxes_won[best_first[np.unique(box_starts, return_index=True)[1]]] += 1
    is_kept = boxes_won == starts.shape[1]
    return Matches(owners[is_kept], places.take(is_kept), shortfalls[is_kept])


@kernel
def _mark_beaten(
    owners: np.ndarray, spans: np.ndarray, shortfalls: np.ndarray, is_beaten: np.ndarray
) -> None:
    """Of two equal sites the earlier wins. Only overlaps decide, so a part of a genome gives what the whole does."""
    for site in range(len(owners)):
        for later in range(site + 1, len(owners)):
            if owners[later] != owners[site] or spans[later, 0] >= spans[site, 1]:
                break
            is_beaten[later if shortfalls[site] <= shortfalls[later] else site] = True


def require_few_sites(count: int) -> None:
    if count > MAX_SITES:
        raise TooManySitesError(
            f"there are more than the limit of {MAX_SITES:,} sites; "
            "be stricter, or search less at a time"
        )
