"""The common neighbours of a stack of l-mers, listed column by column and resumable at any point.

Each member's unspent budget is one byte of a 64-bit word, under a guard bit: one subtraction
charges all the members that a letter differs from, and one AND shows whether any ran out. A
letter also uses up slack, t * d - C, by as much as it is less frequent than the consensus letter.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.depth_first.stack import Stack
from gpumotif.compute.native import inline, simd

_EACH_BYTE = 0x0101010101010101
_GUARD = 64  # above any budget
_GUARDS = _GUARD * _EACH_BYTE


class Neighbours(NamedTuple):
    charges: np.ndarray  # [column, letter] a 1 in the byte of each member with another letter
    waste: np.ndarray  # [column, letter] slack that the letter uses
    choices: np.ndarray  # [column, rank] the letters, least wasteful first
    column: np.ndarray  # one number: -1 when no listing is under way
    rank: np.ndarray  # [column] of the letter being tried
    budgets: np.ndarray  # [column]
    slack: np.ndarray  # [column]
    word: np.ndarray  # [plane] the letters chosen so far
    powers: np.ndarray  # scratch


def allocate(planes: np.ndarray, length: int, letters: int) -> Neighbours:
    return Neighbours(
        charges=np.zeros((length, letters), np.int64),
        waste=np.zeros((length, letters), np.int64),
        choices=np.zeros((length, letters), np.int64),
        column=np.full(1, -1),
        rank=np.zeros(length + 1, np.int64),
        budgets=np.zeros(length + 1, np.int64),
        slack=np.zeros(length + 1, np.int64),
        word=np.zeros(len(planes), planes.dtype),
        powers=np.zeros(9),
    )


@inline
def prepare(listing: Neighbours, stack: Stack, size: int, planes: int, mismatches: int) -> None:
    length, letters = listing.charges.shape
    everyone = _EACH_BYTE & simd.first_bits(8 * size)
    for column in range(length):
        listing.charges[column, :] = everyone
        least = size
        for member in range(size):
            letter = 0
            for plane in range(planes):
                letter |= int(np.int64(stack.members[member, plane]) >> column & 1) << plane
            listing.charges[column, letter] -= 1 << 8 * member
            least = min(least, simd.popcount(listing.charges[column, letter]))
        for letter in range(letters):
            waste = listing.waste[column, letter] = (
                simd.popcount(listing.charges[column, letter]) - least
            )
            rank = letter
            while rank and listing.waste[column, listing.choices[column, rank - 1]] > waste:
                listing.choices[column, rank] = listing.choices[column, rank - 1]
                rank -= 1
            listing.choices[column, rank] = letter
    listing.budgets[0] = _GUARDS + mismatches * _EACH_BYTE
    listing.slack[0] = size * mismatches - stack.cost[size]
    listing.rank[0] = -1


@inline
def size_bound(listing: Neighbours) -> float:
    """At most this many words waste no more than the slack: Chernoff's bound at its best of four."""
    best = np.inf
    for step in range(1, 5):
        base, bound = (step / 5) ** 2 + 0.1, 1.0
        listing.powers[0] = 1.0
        for power in range(1, len(listing.powers)):
            listing.powers[power] = listing.powers[power - 1] * base
        for column in range(len(listing.waste)):
            weight = 0.0
            for waste in listing.waste[column]:
                weight += listing.powers[waste]
            bound *= weight
        for _ in range(listing.slack[0]):
            bound /= base
        best = min(best, bound)
    return best


@inline
def next_neighbour(listing: Neighbours, planes: int, most_steps: int) -> tuple[bool, int]:
    """Go on to the next neighbour, in `listing.word`. Returns whether there is one, and the steps."""
    length, letters = listing.charges.shape
    column, steps, complete = listing.column[0], 0, False
    while column >= 0 and steps < most_steps and not complete:
        steps += 1
        listing.rank[column] += 1
        rank = listing.rank[column]
        letter = listing.choices[column, min(rank, letters - 1)]
        slack = listing.slack[column] - listing.waste[column, letter]
        budgets = listing.budgets[column] - listing.charges[column, letter]
        if rank == letters or slack < 0:
            column -= 1
        elif budgets & _GUARDS == _GUARDS:
            complete = column == length - 1
            if not complete:
                column += 1
                listing.rank[column], listing.slack[column], listing.budgets[column] = (
                    -1,
                    slack,
                    budgets,
                )
    listing.column[0] = column
    if complete:
        for plane in range(planes):
            bits = 0
            for at in range(length):
                bits |= (listing.choices[at, listing.rank[at]] >> plane & 1) << at
            listing.word[plane] = bits
    return complete, steps
