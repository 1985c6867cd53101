"""The centres of cliques: every word within reach of all of a clique's members.

This is Dong's constraint mechanism. A centre is the median string with some letters changed, and
each change uses up some of the slack, t * d less the median's total distance.
"""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.depth_first import neighbours, stack
from gpumotif.compute.depth_first.neighbours import Neighbours
from gpumotif.compute.depth_first.stack import Stack
from gpumotif.compute.native import Fixed, kernel
from gpumotif.compute.words import MotifProblem

_STEPS_PER_CALL = 8_000_000
_STEPS_PER_CLIQUE = 50
_FOUND_PER_CALL = 65_536


def clique_centres(problem: MotifProblem, members: np.ndarray) -> Iterator[np.ndarray]:
    windows, (planes, cliques, size) = problem.windows, members.shape
    words = np.ascontiguousarray(members).reshape(planes, -1)
    clique, taken = stack.allocate(words), np.zeros(1, np.int64)
    listing = neighbours.allocate(words, windows.length, windows.letters)
    found = np.empty((_FOUND_PER_CALL, planes), words.dtype)
    while taken[0] < cliques or listing.column[0] >= 0:
        count = _advance(
            words, size, Fixed(planes), problem.mismatches, taken, clique, listing, found
        )
        yield found[:count].T.copy()


@kernel
def _advance(
    words: np.ndarray,
    size: int,
    planes: int,
    mismatches: int,
    taken: np.ndarray,
    clique: Stack,
    listing: Neighbours,
    found: np.ndarray,
) -> int:
    count = work = 0
    while work < _STEPS_PER_CALL and count < len(found):
        if listing.column[0] >= 0:
            is_centre, steps = neighbours.next_neighbour(listing, planes, _STEPS_PER_CALL)
            for plane in range(planes):
                found[count, plane] = listing.word[plane]
            count, work = count + is_centre, work + steps
        elif taken[0] * size < words.shape[1]:
            for member in range(size):
                stack.push(
                    clique,
                    member,
                    words,
                    taken[0] * size + member,
                    planes,
                    planes,
                    len(listing.charges),
                )
            taken[0], work = taken[0] + 1, work + _STEPS_PER_CLIQUE
            if clique.cost[size] <= size * mismatches:
                neighbours.prepare(listing, clique, size, planes, mismatches)
                listing.column[0] = 0
        else:
            break
    return count
