"""The best site of each known motif in each sequence."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.best_sites import (
    BestSites,
    PenaltyTables,
    SpacedMatrix,
    best_sites,
)
from gpumotif.compute.best_sites.stripes import Stripes
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.matcher import Matcher
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import shown
from gpumotif.run.runner import Runner
from gpumotif.sites.scoring import matcher_of_known

Kept = TypeVar("Kept")

_UNITS = 6  # in a bit, so that a shortfall of 42 bits fits in a byte
_MOST_TRUSTED_SITES = 10  # so 1% of a column is background, and no letter is ruled out
_MOST_SPACINGS = 500
_CELLS_PER_TASK = 2**21  # matrices times sequences
_LETTERS_PER_CELL = (
    16  # or a large input would be read from memory for only a few matrices at a time
)


def can_be_scored(motif: KnownMotif) -> bool:
    longest = sum(map(len, motif.boxes)) + sum(gap[-1] for gap in motif.gaps)
    return math.prod(map(len, motif.gaps)) <= _MOST_SPACINGS and longest <= MAX_MATRIX_WIDTH


def _spacings(motif: KnownMotif, matcher: Matcher) -> list[SpacedMatrix]:
    """Return a matrix for each choice of gap lengths."""
    if not motif.gaps:
        return [SpacedMatrix(matcher.boxes[0])]
    if not can_be_scored(motif):
        raise InputError(
            f"{shown(motif.id)} is past the limit of {_MOST_SPACINGS} spacings or "
            f"{MAX_MATRIX_WIDTH} letters; narrow its gaps"
        )
    spacings = []
    choices = itertools.product(*matcher.gaps), itertools.product(*matcher.gap_penalties)
    for lengths, penalties in zip(*choices, strict=True):
        pairs = zip(matcher.boxes, (*lengths, 0), strict=True)
        matrix = np.vstack([np.pad(box, ((0, length), (0, 0))) for box, length in pairs])
        spacings.append(SpacedMatrix(matrix, int(sum(penalties))))
    return spacings


def _max_penalty(motif: KnownMotif, boxes: Sequence[np.ndarray]) -> int:
    """Return how far a site may fall short. No box may then fit the background better than the motif.

    One box that is enriched would carry a poor match of another, so a site of several boxes must
    also be within three standard deviations of the motif's own sites.
    """
    least_best = max(min(box.max(axis=1).sum() for box in boxes), 0)
    if len(boxes) == 1:
        return int(least_best)
    scores = np.vstack(boxes)
    probabilities = np.vstack(motif.boxes)
    penalties = scores.max(axis=1, keepdims=True) - scores
    means = (probabilities * penalties).sum(axis=1, keepdims=True)
    variance = (probabilities * (penalties - means) ** 2).sum()
    return int(min(least_best, round(means.sum() + 3 * math.sqrt(variance))))


class Scorer:
    def __init__(
        self, motifs: Sequence[KnownMotif], frequencies: np.ndarray, both_strands: bool
    ) -> None:
        blurred = (replace(it, site_count=min(it.site_count, _MOST_TRUSTED_SITES)) for it in motifs)
        self.matchers = [matcher_of_known(it, frequencies, _UNITS) for it in blurred]
        spacings = list(map(_spacings, motifs, self.matchers))
        self.widths = np.array([len(own[len(own) // 2].scores) for own in spacings])
        boxes = (it.boxes for it in self.matchers)
        self.max_penalties = np.array(list(map(_max_penalty, motifs, boxes)))
        self._tables = PenaltyTables.of(spacings, both_strands)

    def each(
        self,
        runner: Runner,
        sequences: Sequences,
        seed: int,
        keeps_sites: bool,
        keep: Callable[[slice, BestSites], Kept],
    ) -> list[Kept]:
        """What `keep` makes of each batch of motifs, since all of them might not fit in memory."""
        stripes = Stripes.of(sequences, int(self._tables.widths.max()), seed)
        count = len(self.matchers)
        cells = max(_CELLS_PER_TASK, len(sequences.codes) // _LETTERS_PER_CELL)
        step = max(min(cells // len(sequences), -(-count // runner.threads)), 1)

        def score(backend: Backend, some: slice) -> Kept:
            return keep(some, best_sites(backend, stripes, self._tables.take(some), keeps_sites))

        return runner.map(score, [slice(at, at + step) for at in range(0, count, step)], "enrich")
