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
from gpumotif.compute.word_vectors import FOLDED, HALF_WORD, differences, differing_columns


class Stack(NamedTuple):
    """Arrays indexed [t] describe the lowest t members, so popping undoes nothing."""

    members: np.ndarray  # [member, plane]
    stored: np.ndarray  # likewise, as the rows store them: perhaps folded
    outvoted: np.ndarray  # [t, member] columns where the member need not speak for the consensus
    votes: np.ndarray  # [t, k] columns whose most frequent letter occurs more than k times
    cost: np.ndarray  # [t] C
    apart: np.ndarray  # [member] its distance from the newest
    # DNA: for each letter, the columns where it is a most frequent one. Else, where the newest member's was.
    leads: np.ndarray
    agreeing: np.ndarray  # [k] scratch


def allocate(planes: np.ndarray) -> Stack:
    return Stack(
        members=np.zeros((STACK_DEPTH, len(planes)), planes.dtype),
        stored=np.zeros((STACK_DEPTH, len(planes)), planes.dtype),
        outvoted=np.zeros((STACK_DEPTH + 1, STACK_DEPTH), np.int64),
        votes=np.zeros((STACK_DEPTH + 1, STACK_DEPTH + 1), np.int64),
        cost=np.zeros(STACK_DEPTH + 1, np.int64),
        apart=np.zeros(STACK_DEPTH, np.int64),
        leads=np.zeros(4, planes.dtype),
        agreeing=np.zeros(STACK_DEPTH + 1, np.int64),
    )


@inline
def push(
    stack: Stack, size: int, words: np.ndarray, at: int, planes: int, stored: int, length: int
) -> None:
    """Put `words[:, at]` on top of the lowest `size` members."""
    columns = simd.first_bits(length)
    for plane in range(stored):
        stack.stored[size, plane] = stack.members[size, plane] = words[plane, at]
    for plane in range(planes if stored == FOLDED else 0):
        stack.members[size, plane] = words[plane >> 1, at] >> HALF_WORD * (plane & 1) & columns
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
    stack.leads[0] = leading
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
def sift_by_cost(
    test: tuple[Stack, int, int, int], words: np.ndarray, start: int, stop: int, end: int
) -> tuple[int, int]:
    """For `rows.narrow`: the words that would not take a stack of this size past its budget."""
    stack, size, stored, mismatches = test
    affordable = (size + 1) * mismatches - stack.cost[size]
    for at in range(start, stop, simd.lanes(words)):
        costly = _costly(stack, size, stored, words, at)
        fits = simd.bits(simd.popcount(costly) <= affordable) & simd.first_bits(stop - at)
        if stored == FOLDED:
            last = simd.load(words[2], at) & (1 << HALF_WORD) - 1 | costly << HALF_WORD
            simd.store_selected(words[2], end, last, fits)
        end = copy_selected(words, at, fits, end, stored - (stored == FOLDED))
    return end, 0


@inline
def sift_by_pairs(
    test: tuple[Stack, int, int, int], words: np.ndarray, start: int, stop: int, end: int
) -> tuple[int, int]:
    """For `rows.narrow_again`: of those, the words that also suit the newest member and each other one."""
    stack, size, stored, mismatches = test
    newest, affordable = size - 1, (size + 1) * mismatches - stack.cost[size]
    weights, nothing = simd.splat(words, 0), simd.splat(words, 0)
    for at in range(start, stop, simd.lanes(words)):
        from_newest = differences(words, at, stack.stored[newest], stored)
        # A test that fails wraps round, and so sets the highest bit.
        spare = simd.splat(words, 2 * mismatches) - simd.popcount(from_newest)
        spare |= simd.splat(words, stop - at - 1) - simd.lane_numbers(words)
        for member in range(newest):
            both = from_newest & differences(words, at, stack.stored[np.uint64(member)], stored)
            spare |= simd.splat(
                words, 3 * mismatches - stack.apart[np.uint64(member)]
            ) - simd.popcount(both)
        fits = spare >> 31 == 0
        costly = (
            simd.load(words[2], at) >> HALF_WORD
            if stored == FOLDED
            else _costly(stack, size, stored, words, at)
        )
        slack = simd.splat(words, affordable) - simd.popcount(costly)
        weights += simd.where(fits, weight_of(words, slack), nothing)
        end = copy_selected(words, at, simd.bits(fits), end, stored)
    return end, simd.total(weights)


@inline
def _costly(stack: Stack, size: int, stored: int, words: np.ndarray, at: int) -> simd.Vector:
    """The columns in which each word's letter is not a most frequent one of the stack."""
    if stored == 2:  # the planes choose among four masks: three instructions at any size
        a, c, g, t = stack.leads[0], stack.leads[1], stack.leads[2], stack.leads[3]
        low, high = simd.load(words[0], at), simd.load(words[1], at)
        return low & (a ^ c) ^ (a ^ (a | c | g | t)) ^ high & (low & (a ^ c ^ g ^ t) ^ (a ^ g))
    costly = differences(words, at, stack.stored[size - 1], stored) | stack.outvoted[size, size - 1]
    if stored == FOLDED:  # the spare half has them for the stack below
        return costly & (simd.load(words[2], at) >> HALF_WORD | stack.leads[0])
    for member in range(size - 1):
        costly &= (
            differences(words, at, stack.stored[member], stored) | stack.outvoted[size, member]
        )
    return costly
