"""Counting the tails of structured models: every member of every entry's Hamming ball is tallied."""

import functools
from typing import NamedTuple

import numpy as np

from gpumotif.compute.box_links import TAIL_LETTERS
from gpumotif.compute.native import kernel


class TailLists(NamedTuple):
    """For each of some model prefixes, where it can go on: list i is `entries[starts[i] : starts[i + 1]]`.

    An entry is `group << 16 | budget << 12 | the next letters`, the last letter lowest. A list holds
    each group's entries together.
    """

    entries: np.ndarray
    starts: np.ndarray
    letters: int  # in a tail
    quorum: int


def count_tails(lists: TailLists) -> np.ndarray:
    """Rows of (list, tail, support) for the tails that reach the quorum."""
    tails = 4**lists.letters
    found = np.empty(((len(lists.starts) - 1) * tails, 3), np.uint64)
    return found[: _count(lists, *_balls(lists.letters), np.empty((tails, 2), np.int32), found)]


@functools.cache
def _balls(letters: int) -> tuple[np.ndarray, np.ndarray]:
    """All tails by their distance from AAAAAA, and how many lie within each radius."""
    tails = np.arange(4**letters)
    distances = np.bitwise_count((tails | tails >> 1) & 0x555)
    return np.argsort(distances, kind="stable").astype(np.uint16), np.bincount(
        distances, minlength=TAIL_LETTERS + 1
    ).cumsum()


@kernel
def _count(
    lists: TailLists,
    flips: np.ndarray,
    ball_sizes: np.ndarray,
    tallies: np.ndarray,
    found: np.ndarray,
) -> int:
    count = 0
    for index in range(len(lists.starts) - 1):
        for tail in range(len(tallies)):
            tallies[tail, 0], tallies[tail, 1] = 0, -1
        for entry in lists.entries[lists.starts[index] : lists.starts[index + 1]]:
            group = entry >> 16
            for flip in flips[: ball_sizes[entry >> 12 & 15]]:
                tail = entry & 4095 ^ flip
                tallies[tail, 0] += tallies[tail, 1] != group
                tallies[tail, 1] = group
        for tail in range(len(tallies)):
            if tallies[tail, 0] >= lists.quorum:
                found[count, 0], found[count, 1], found[count, 2] = index, tail, tallies[tail, 0]
                count += 1
    return count
