"""A stack of l-mers that must all lie within d of one motif, and the tests that follow from that.

Let C be the total distance from t l-mers to their consensus. No motif does better than the
consensus, so C <= t * d. Adding an l-mer raises C by one for each column where its letter is not
a most frequent one, which is one popcount. The test is applied to the whole stack, and for those
that pass, to the newest l-mer alone and to the newest paired with each of the others.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.depth_first import STACK_DEPTH
from gpumotif.compute.depth_first.rows import copy_selected, weight_of
from gpumotif.compute.native import inline, simd
from gpumotif.compute.word_vectors import differences, differing_columns


class Stack(NamedTuple):
    """Arrays indexed [t] describe the lowest t members, so popping undoes nothing."""

    members: np.ndarray  # [member, plane]
    outvoted: np.ndarray  # [t, member] columns where the member need not speak for the consensus
    votes: np.ndarray  # [t, k] columns whose most frequent letter occurs more than k times
    cost: np.ndarray  # [t] C
    apart: np.ndarray  # [member] its distance from the newest
    leads: np.ndarray  # [letter] DNA only: the columns where it is a most frequent one
    agreeing: np.ndarray  # [k] scratch


def allocate(planes: np.ndarray) -> Stack:
    return Stack(
        members=np.zeros((STACK_DEPTH, len(planes)), planes.dtype),
        outvoted=np.zeros((STACK_DEPTH + 1, STACK_DEPTH), np.int64),
        votes=np.zeros((STACK_DEPTH + 1, STACK_DEPTH + 1), np.int64),
        cost=np.zeros(STACK_DEPTH + 1, np.int64),
        apart=np.zeros(STACK_DEPTH, np.int64),
        leads=np.zeros(4, planes.dtype),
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
        differing = differing_columns(stack.members[member], stack.members[size], planes)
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
    if planes == 2:
        _find_leads(stack, size + 1, columns)


@inline
def _find_leads(stack: Stack, size: int, columns: int) -> None:
    a = c = g = t = 0
    for member in range(size):
        low, high = np.int64(stack.members[member, 0]), np.int64(stack.members[member, 1])
        speaks = columns & ~stack.outvoted[size, member]
        a, c = a | speaks & ~high & ~low, c | speaks & ~high & low
        g, t = g | speaks & high & ~low, t | speaks & high & low
    stack.leads[0], stack.leads[1], stack.leads[2], stack.leads[3] = a, c, g, t


@inline
def sift(
    test: tuple[Stack, int, int, int], words: np.ndarray, start: int, stop: int, end: int
) -> tuple[int, int]:
    """For `rows.narrow`: the words that could join a stack of this size."""
    stack, size, planes, mismatches = test
    newest, affordable = size - 1, (size + 1) * mismatches - stack.cost[size]
    start, stop = end, _sift_by_cost(stack, size, planes, affordable, words, start, stop, end)
    weights = simd.splat(words, 0)
    for at in range(start, stop, simd.lanes(words)):
        from_newest = differences(words, at, stack.members[newest], planes)
        fits = simd.popcount(from_newest) <= 2 * mismatches
        costly = from_newest | stack.outvoted[size, newest]
        for member in range(newest):
            differing = differences(words, at, stack.members[member], planes)
            fits &= simd.popcount(from_newest & differing) <= 3 * mismatches - stack.apart[member]
            costly &= differing | stack.outvoted[size, member]
        fits &= simd.lane_numbers(words) < stop - at
        slack = simd.splat(words, affordable) - simd.popcount(costly)
        weights = simd.where(fits, weights + weight_of(words, slack), weights)
        end = copy_selected(words, at, simd.bits(fits), end, planes)
    return end, simd.total(weights)


@inline
def _sift_by_cost(
    stack: Stack,
    size: int,
    planes: int,
    affordable: int,
    words: np.ndarray,
    start: int,
    stop: int,
    end: int,
) -> int:
    a, c, g, t = stack.leads[0], stack.leads[1], stack.leads[2], stack.leads[3]
    columns = a | c | g | t
    for at in range(start, stop, simd.lanes(words)):
        if planes == 2:  # the planes choose among four masks: three instructions at any size
            low, high = simd.load(words[0], at), simd.load(words[1], at)
            costly = low & (a ^ c) ^ (a ^ columns) ^ high & (low & (a ^ c ^ g ^ t) ^ (a ^ g))
        else:
            costly = simd.splat(words, -1)
            for member in range(size):
                differing = differences(words, at, stack.members[member], planes)
                costly &= differing | stack.outvoted[size, member]
        fits = (simd.popcount(costly) <= affordable) & (simd.lane_numbers(words) < stop - at)
        end = copy_selected(words, at, simd.bits(fits), end, planes)
    return end
