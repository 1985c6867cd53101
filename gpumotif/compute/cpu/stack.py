"""A stack of l-mers that must all lie within d of one motif, and the tests that follow from that.

Let C be the total distance from t l-mers to their consensus. No motif does better than the
consensus, so C <= t * d. Adding an l-mer raises C by one for each column where its letter is not
a most frequent one, which is one popcount. The test is applied to the whole stack, to the newest
l-mer alone, and to the newest paired with each of the others.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.cpu.hamming import differences
from gpumotif.compute.native import inline, simd
from gpumotif.compute.units import STACK_DEPTH


class Stack(NamedTuple):
    """Arrays indexed [t] describe the lowest t members, so popping undoes nothing."""

    members: np.ndarray  # [member, plane]
    outvoted: np.ndarray  # [t, member] columns where the member need not speak for the consensus
    votes: np.ndarray  # [t, k] columns whose most frequent letter occurs more than k times
    cost: np.ndarray  # [t] C
    apart: np.ndarray  # [member] its distance from the newest
    agreeing: np.ndarray  # [k] scratch


def allocate(planes: np.ndarray) -> Stack:
    return Stack(
        members=np.zeros((STACK_DEPTH, len(planes)), planes.dtype),
        outvoted=np.zeros((STACK_DEPTH + 1, STACK_DEPTH), np.int64),
        votes=np.zeros((STACK_DEPTH + 1, STACK_DEPTH + 1), np.int64),
        cost=np.zeros(STACK_DEPTH + 1, np.int64),
        apart=np.zeros(STACK_DEPTH, np.int64),
        agreeing=np.zeros(STACK_DEPTH + 1, np.int64),
    )


@inline
def push(stack: Stack, size: int, words: np.ndarray, at: int, planes: int, length: int) -> None:
    """Put `words[:, at]` on top of the lowest `size` members."""
    columns = simd.first_bits(length)
    for plane in range(planes):
        stack.members[size, plane] = words[plane, at]
    # agreeing[k]: columns where the new letter now occurs more than k times
    stack.agreeing[0], leading = columns, np.int64(0)
    for member in range(size):
        differing = np.int64(0)
        for plane in range(planes):
            differing |= np.int64(stack.members[member, plane] ^ words[plane, at])
        stack.apart[member] = simd.popcount(differing)
        leading |= columns & ~differing & ~stack.outvoted[size, member]
        stack.agreeing[member + 1] = 0
        for k in range(member, -1, -1):
            stack.agreeing[k + 1] |= stack.agreeing[k] & ~differing
    behind = 0
    for k in range(size + 1):
        before = stack.votes[size, k] if k < size else 0
        behind |= before & ~stack.agreeing[k]
        stack.votes[size + 1, k] = before | stack.agreeing[k]
    for member in range(size):
        stack.outvoted[size + 1, member] = stack.outvoted[size, member] | leading
    stack.outvoted[size + 1, size] = behind
    stack.cost[size + 1] = stack.cost[size] + (length - simd.popcount(leading) if size else 0)


@inline
def filter_row(
    stack: Stack,
    size: int,
    words: np.ndarray,
    start: int,
    stop: int,
    end: int,
    planes: int,
    mismatches: int,
) -> int:
    """Append at `end` the words of a row that could join the stack. Returns the new end."""
    newest = size - 1
    for at in range(start, stop, simd.lanes(words)):
        from_newest = differences(words, at, stack.members[newest], planes)
        fits = simd.popcount(from_newest) <= 2 * mismatches
        costly = from_newest | stack.outvoted[size, newest]
        for member in range(newest):
            differing = differences(words, at, stack.members[member], planes)
            fits &= simd.popcount(from_newest & differing) <= 3 * mismatches - stack.apart[member]
            costly &= differing | stack.outvoted[size, member]
        if size > 2:
            fits &= simd.popcount(costly) <= (size + 1) * mismatches - stack.cost[size]
        kept = simd.bits(fits) & simd.first_bits(stop - at)
        for plane in range(planes):
            simd.store_selected(words[plane], end, simd.load(words[plane], at), kept)
        end += simd.popcount(kept)
    return end
