"""A seed is one site, errors and all, cut off by its window. This moves it to the motif that its instances suggest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.finders.spaced.instances import SPACER, segments_of
from gpumotif.finders.spaced.significance import Judge, Judged
from gpumotif.model.alphabet import reverse_complement

# These only decide which motifs are tried, and were chosen by hand.
_TRIES_PER_STEP = 8
_LEAST_POSTERIOR = 0.02
_LEAST_ERROR_RATE = 0.1
_COLUMN_BITS = 2.4  # that the prior asks for one more letter


class Bounds(NamedTuple):
    coverage: int  # the fewest letters in segments
    longest: int
    quorum: int

    def admit(self, motif: Judged) -> bool:
        letters = np.count_nonzero(motif.letters != SPACER)
        is_shaped = letters >= self.coverage and len(motif.letters) <= self.longest
        return bool(is_shaped and motif.support >= self.quorum)


def climb(judge: Judge, motif: Judged, bounds: Bounds) -> Judged:
    """Take the first neighbour with a greater Bayes factor, for as long as there is one."""
    while True:
        rivals = map(judge, _neighbours(judge, motif, bounds))
        better = (it for it in rivals if it.log_bayes_factor > motif.log_bayes_factor)
        best = next(filter(bounds.admit, better), None)
        if best is None:
            return motif
        motif = best


def _neighbours(judge: Judge, motif: Judged, bounds: Bounds) -> Iterator[np.ndarray]:
    """The commonest letters of the motif's own columns, and then of the most promising other choices."""
    own = np.pad(motif.letters, bounds.longest - len(motif.letters), constant_values=SPACER)
    commonest, merits = _columns(judge, motif, own)
    shortest = judge.text.rule.length
    choices = np.array(list(_other_columns(own != SPACER, merits, shortest)))
    spans = len(own) - choices.argmax(axis=1) - choices[:, ::-1].argmax(axis=1)
    choices = choices[(choices.sum(axis=1) >= max(bounds.coverage, 1)) & (spans <= bounds.longest)]
    promising = np.argsort(-(choices * merits).sum(axis=1).round(6), kind="stable")
    for is_chosen in (own != SPACER, *choices[promising[:_TRIES_PER_STEP]]):
        first, last = np.flatnonzero(is_chosen)[[0, -1]]
        yield np.where(is_chosen, commonest, SPACER).astype(np.uint8)[first : last + 1]


def _columns(judge: Judge, motif: Judged, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column of `own`: its commonest letter in the likely sites, and the bits that it would gain."""
    is_likely = motif.posteriors >= _LEAST_POSTERIOR * motif.posteriors.max()
    starts, reverse, _ = (column[is_likely] for column in motif.instances)
    weights = motif.posteriors[is_likely].clip(1e-9)
    margin = (len(own) - len(motif.letters)) // 2
    positions = starts[:, None] + np.arange(len(own)) - margin
    sequences = judge.text.stranded.sequences
    is_inside = sequences.index_at(positions) == sequences.index_at(starts)[:, None]
    words = np.where(is_inside, sequences.codes.take(positions, mode="clip"), np.uint8(SPACER))
    surprises = np.where(words == SPACER, 0, judge.surprises.take(positions, mode="clip"))
    words[reverse] = reverse_complement(words[reverse])
    surprises[reverse] = surprises[reverse, ::-1]

    votes = (weights[:, None, None] * (words[..., None] == np.arange(4))).sum(axis=0)
    commonest = (votes + 1e-6 * np.eye(5, 4)[own]).round(9).argmax(axis=1)  # the motif wins ties
    matches = votes.max(axis=1)
    errors = weights.sum() - matches
    error_rate = max(errors[own != SPACER].mean() / weights.sum(), _LEAST_ERROR_RATE)
    as_motif = matches * np.log2(1 - error_rate) + errors * np.log2(error_rate / 3)
    return commonest, as_motif + (weights[:, None] * surprises).sum(axis=0) - _COLUMN_BITS


def _other_columns(
    in_segment: np.ndarray, merits: np.ndarray, shortest: int
) -> Iterator[np.ndarray]:
    """With a segment moved, resized, dropped or joined to the next; or with the best new one on either side."""
    columns = np.arange(len(in_segment))

    def between(start: int, end: int) -> np.ndarray:
        return (start <= columns) & (columns < end)

    segments = segments_of(np.where(in_segment, 0, SPACER)).tolist()
    for start, end in segments:
        others = in_segment & ~between(start, end)
        yield others
        for left, right in ((-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1), (-2, 0), (0, 2)):
            if min(end + right, len(columns)) - max(start + left, 0) >= shortest:
                yield others | between(start + left, end + right)
    totals = np.convolve(merits, np.ones(shortest), "valid").round(6)
    edges = [0, *np.ravel(segments), len(columns)]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        if 0 < start < end < len(columns):
            yield in_segment | between(start, end)
        if end - start >= shortest:
            best = start + int(totals[start : end - shortest + 1].argmax())
            yield in_segment | between(best, best + shortest)
