"""A spaced motif's instances (Definition 2.2), and how often chance makes one."""

import functools
import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.submotifs import Submotifs, items_of
from gpumotif.compute.windows import clear_runs
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.limits import MAX_SPACED_LENGTH
from gpumotif.model.sites import Places
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background

SPACER = 4  # a motif is an array of letter codes, with this between its segments
_MISMATCHES = 1 - np.vstack([np.eye(4, dtype=np.int64), np.ones(4, np.int64)])
_BITS = 1 << np.arange(MAX_SPACED_LENGTH)


class Instances(NamedTuple):
    starts: np.ndarray  # in `Sequences.codes`
    reverse: np.ndarray
    errors: np.ndarray

    def places(self, length: int) -> Places:
        return Places.of(self.starts[:, None], [length], self.reverse)


class BitPlanes:
    """The letters from every position on as bit planes, so that a motif is a few XORs away."""

    def __init__(self, stranded: StrandedSequences, rule: Submotifs) -> None:
        self.stranded = stranded
        self.rule = rule._replace(window=MAX_SPACED_LENGTH)
        codes = stranded.sequences.codes
        self.clear = clear_runs(codes)
        self._planes = np.zeros((2, len(codes)), np.int32)
        for column in range(min(MAX_SPACED_LENGTH, len(codes))):
            bits = codes[column:].astype(np.int32) >> np.arange(2, dtype=np.int32)[:, None] & 1
            self._planes[:, : len(codes) - column] |= bits << column
        self._window_counts = functools.cache(stranded.sequences.window_counts)

    def strands(self, letters: np.ndarray) -> list[np.ndarray]:
        """A palindrome has one."""
        mirrored = reverse_complement(letters)
        has_two = self.stranded.both_strands and bytes(mirrored) != bytes(letters)
        return [letters, mirrored] if has_two else [letters]

    def places_in_each(self, letters: np.ndarray) -> np.ndarray:
        return self._window_counts(len(letters)) * len(self.strands(letters))

    def instances(self, letters: np.ndarray) -> Instances:
        most = len(lawful_placements(letters, self.rule)) - 1
        starts, errors = zip(
            *(self._forward(strand, most) for strand in self.strands(letters)), strict=True
        )
        every = np.concatenate(starts)
        return Instances(every, np.arange(len(every)) >= len(starts[0]), np.concatenate(errors))

    def _forward(self, letters: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
        low, high, columns = (
            int(_BITS[: len(letters)] @ plane)
            for plane in (letters & 1, letters >> 1 & 1, letters != SPACER)
        )
        wrong = (self._planes[0] ^ low | self._planes[1] ^ high) & columns
        starts = np.flatnonzero(np.bitwise_count(wrong) <= most)
        submotifs = items_of(~columns, self.rule._replace(mismatches=0))
        fits = ~items_of(wrong[starts], self.rule) & submotifs == 0
        starts = starts[fits & (self.clear[starts] >= len(letters))]
        return starts, np.bitwise_count(wrong[starts]).astype(np.int64)


def segments_of(letters: np.ndarray) -> np.ndarray:
    """[segment, (start, end)]."""
    inside = np.concatenate([[False], letters != SPACER, [False]])
    return np.flatnonzero(inside[1:] != inside[:-1]).reshape(-1, 2)


def lawful_placements(letters: np.ndarray, rule: Submotifs) -> np.ndarray:
    """[errors]: the ways to place them so that no submotif has too many."""
    return _placements(tuple(end - start for start, end in segments_of(letters).tolist()), rule)


@functools.lru_cache(maxsize=4096)
def _placements(segments: tuple[int, ...], rule: Submotifs) -> np.ndarray:
    ways = np.ones(1)
    for length in segments:
        masks = np.zeros(1, np.int64)
        for _ in range(length):
            masks = np.append(masks << 1, masks << 1 | 1)
            masks = masks[np.bitwise_count(masks & (1 << rule.length) - 1) <= rule.mismatches]
        ways = np.convolve(ways, np.bincount(np.bitwise_count(masks)))
    return ways


def chances_by_errors(letters: np.ndarray, rule: Submotifs, background: Background) -> np.ndarray:
    """[errors]: of an instance with just so many at one place, taking all placements as equally likely."""
    ways = lawful_placements(letters, rule)
    size = int(np.count_nonzero(letters != SPACER))
    anywhere = background.penalty_chances(_MISMATCHES[letters][None], len(ways) - 1)[0]
    return np.asarray(anywhere * ways / [math.comb(size, errors) for errors in range(len(ways))])
