"""CRMF's constraint rules: the centres of each type of triple, worked out once.

Up to the order of columns and the names of letters, a triple is fixed by how many columns it has
of each of five types. Those counts follow from its three distances and the number of columns in
which all three differ. A rule lists the centres of the plainest triple of its type.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

# Dong's A, B1, B2, B3 and C, with letters numbered as they first appear.
COLUMN_TYPES = np.array([[0, 1, 2], [0, 1, 1], [0, 1, 0], [0, 0, 1], [0, 0, 0]])
WIDEST_GAP = 4  # between a distance and 2d; closer triples have too many centres for a rule
NO_RULE = 1_000_000
_LEFT, _RIGHT = [0, 0, 1], [1, 2, 2]  # the three pairs of members


class Rules(NamedTuple):
    types: np.ndarray  # [three gaps, columns of type A]: the number of centres, and their start
    centres: np.ndarray  # [centre, column]


@functools.lru_cache(maxsize=4)
def derive(length: int, mismatches: int, letters: int, most: int) -> Rules:
    """The rules of at most `most` centres."""
    gaps = range(WIDEST_GAP + 1)
    types = np.full((len(gaps),) * 3 + (3 * WIDEST_GAP + 1, 2), NO_RULE, np.int32)
    listed, count = [np.empty((0, length), np.uint8)], 0
    for key in itertools.product(gaps, gaps, gaps, range(3 * WIDEST_GAP + 1)):
        counts = column_counts(length, [2 * mismatches - gap for gap in key[:3]], key[3])
        centres = None if counts is None else centres_of(counts, mismatches, letters, most)
        if centres is not None:
            types[key] = len(centres), count
            listed.append(centres)
            count += len(centres)
    return Rules(types, np.concatenate(listed))


def column_counts(length: int, distances: list[int], all_differ: int) -> list[int] | None:
    """The columns of each type, if there is such a triple. Distances are 1 to 2, 1 to 3 and 2 to 3."""
    odd_ones, remainder = divmod(sum(distances) - 3 * all_differ, 2)
    counts = [all_differ, *(odd_ones + all_differ - distance for distance in distances[::-1])]
    counts.append(length - sum(counts))
    return None if remainder or min(counts) < 0 else counts


def centres_of(counts: list[int], mismatches: int, letters: int, most: int) -> np.ndarray | None:
    """None if there are over `most`. The three-ball test keeps only prefixes that lead to a centre."""
    columns = np.repeat(COLUMN_TYPES, counts, axis=0)
    charges = np.arange(letters)[:, None] != columns[:, None, :]
    needs = np.column_stack(
        [columns[:, _LEFT] != columns[:, _RIGHT], charges.sum(axis=2).min(axis=1)]
    )
    words, budgets = np.empty((1, 0), np.uint8), np.full((1, 3), mismatches)
    for charge, later in zip(charges, needs.sum(axis=0) - needs.cumsum(axis=0), strict=True):
        left = budgets[:, None] - charge
        meet = (left[..., _LEFT] + left[..., _RIGHT] >= later[:3]) & (left >= 0)
        prefix, letter = np.nonzero(meet.all(axis=2) & (left.sum(axis=2) >= later[3]))
        if len(prefix) > most:
            return None
        words, budgets = (
            np.column_stack([words[prefix], letter.astype(np.uint8)]),
            left[prefix, letter],
        )
    return words
