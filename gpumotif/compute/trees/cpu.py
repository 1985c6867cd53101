"""The sigma engine's trees: Tanaka's TraverStringRef on bit planes, after Dhar's qPMS-Sigma.

The root is a pair's anchor. A child changes one more letter, in a column that is still open, and
closes the columns up to that one. Those in which the pair differs come first, since they spend
the reference's budget soonest.

Below a node, a motif agrees with it on the closed columns. On the open ones it must lie in three
balls: around the anchor, the reference and a window, each with what is left of its budget. They
meet if no two are too far apart and the budgets together cover the distance to their consensus.
The reference's shadow, which has the node's closed letters, makes each test one popcount.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.compute.depth_first import rows
from gpumotif.compute.depth_first.rows import Rows
from gpumotif.compute.native import Fixed, inline, kernel, simd
from gpumotif.compute.trees import Pairs
from gpumotif.compute.word_vectors import differences, differing_columns
from gpumotif.compute.words import MotifProblem

_WORK_PER_CALL = 4_000_000  # some hundredths of a second
_FOUND_PER_CALL = 65_536


class Tree(NamedTuple):
    """Arrays indexed [t] belong to the node whose rows are level t; it has t - 1 mutations."""

    rows: Rows
    nodes: np.ndarray  # [t, plane], and at [0] the reference
    open: np.ndarray  # [t] the columns that its next child may still change
    letter: np.ndarray  # [t] to try next, in the first of those
    depth: np.ndarray  # one number: t
    taken: np.ndarray  # one number: of the pairs


class Balls(NamedTuple):
    nodes: np.ndarray
    depth: int
    planes: int
    open: int
    mismatches: int
    own: int  # what is left of the anchor's budget
    its: int  # and of the reference's
    spare: int  # and of both, after the open columns in which they differ


def tree_search(problem: MotifProblem, pairs: Pairs) -> Iterator[np.ndarray]:
    planes, levels = problem.windows.planes, problem.mismatches + 2
    tree = Tree(
        rows.allocate(problem.windows, levels),
        np.zeros((levels, len(planes)), planes.dtype),
        *np.zeros((2, levels), np.int64),
        *np.zeros((2, 1), np.int64),
    )
    found = np.empty((_FOUND_PER_CALL, len(planes)), planes.dtype)
    while tree.depth[0] or tree.taken[0] < len(pairs.table):
        yield found[: _advance(problem, pairs, tree, Fixed(len(planes)), found)].T.copy()


@kernel
def _advance(
    problem: MotifProblem, pairs: Pairs, tree: Tree, planes: int, found: np.ndarray
) -> int:
    """Walk on until it is time to report back. Returns the number of motifs in `found`."""
    depth, count, deadline = tree.depth[0], 0, tree.rows.work[0] + _WORK_PER_CALL
    while tree.rows.work[0] < deadline and count < len(found):
        tree.rows.work[0] += 1
        if depth == 0:
            if tree.taken[0] == len(pairs.table):
                break
            _begin_pair(problem, pairs, tree, planes)
        elif tree.open[depth] == 0:
            depth -= 1
            continue
        elif not _next_child(tree, depth, planes, problem.windows.letters, problem.mismatches):
            continue
        if _is_viable(tree, depth + 1, planes, problem.mismatches, pairs.needed):
            depth += 1
            for plane in range(planes):
                found[count, plane] = tree.nodes[depth, plane]
            count += _is_motif(tree, depth, planes, problem.mismatches)
    tree.depth[0] = depth
    return count


@inline
def _begin_pair(problem: MotifProblem, pairs: Pairs, tree: Tree, planes: int) -> None:
    pair = pairs.table[tree.taken[0]]
    tree.taken[0] += 1
    for plane in range(planes):
        tree.nodes[1, plane] = problem.windows.planes[plane, pair[0]]
        tree.nodes[0, plane] = problem.windows.planes[plane, pair[1]]
    tree.open[1] = simd.first_bits(problem.windows.length)
    tree.rows.stop[0] = pair[3] - pair[2]
    for rank in range(tree.rows.stop[0]):
        tree.rows.order[0, rank] = pairs.order[pair[2] + rank]


@inline
def _next_child(tree: Tree, depth: int, planes: int, letters: int, mismatches: int) -> bool:
    """Try the next letter in the first open column. False if that makes no child."""
    columns, letter = tree.open[depth], tree.letter[depth]
    from_reference = differing_columns(tree.nodes[depth], tree.nodes[0], planes)
    its = mismatches - simd.popcount(from_reference & ~columns)
    choice = columns & from_reference or columns
    # Where the pair agrees, a change costs both of them.
    if its < (choice & from_reference == 0):
        tree.open[depth] = 0
        return False
    column = choice & -choice
    tree.letter[depth] = letter + 1 if letter + 1 < letters else 0
    tree.open[depth] ^= 0 if tree.letter[depth] else column
    tree.open[depth + 1] = columns ^ column
    for plane in range(planes):
        others = np.int64(tree.nodes[depth, plane]) & ~column
        tree.nodes[depth + 1, plane] = others | column & -(letter >> plane & 1)
    return differing_columns(tree.nodes[depth], tree.nodes[depth + 1], planes) != 0


@inline
def _is_viable(tree: Tree, depth: int, planes: int, mismatches: int, needed: int) -> bool:
    """Whether the pair and enough rows can still be within reach of the node's subtree."""
    columns, own = tree.open[depth], mismatches + 1 - depth
    from_reference = differing_columns(tree.nodes[depth], tree.nodes[0], planes)
    its = mismatches - simd.popcount(from_reference & ~columns)
    spare = own + its - simd.popcount(from_reference & columns)
    tree.open[depth], tree.letter[depth] = columns if own else 0, 0
    balls = Balls(tree.nodes, depth, planes, columns, mismatches, own, its, spare)
    if (
        its < 0
        or spare < 0
        or not rows.narrow(tree.rows, depth - 1, 0, needed, _sift, balls, False)
    ):
        return False
    rows.sort(tree.rows, depth)
    return True


@inline
def _sift(balls: Balls, words: np.ndarray, start: int, stop: int, end: int) -> tuple[int, int]:
    """For `rows.narrow`: the windows whose ball meets the other two."""
    weights, reach = simd.splat(words, 0), balls.mismatches + balls.own
    for at in range(start, stop, simd.lanes(words)):
        from_node = differences(words, at, balls.nodes[balls.depth], balls.planes)
        closed, distance = from_node & ~balls.open, simd.popcount(from_node)
        from_shadow = closed | differences(words, at, balls.nodes[0], balls.planes) & balls.open
        fits = (simd.lane_numbers(words) < stop - at) & (distance <= reach)
        fits &= simd.popcount(closed) <= balls.mismatches
        fits &= simd.popcount(from_shadow) <= balls.mismatches + balls.its
        fits &= simd.popcount(from_node & from_shadow) <= balls.mismatches + balls.spare
        slack = simd.splat(words, reach) - distance
        weights = simd.where(fits, weights + rows.weight_of(words, slack), weights)
        end = rows.copy_selected(words, at, simd.bits(fits), end, balls.planes)
    return end, simd.total(weights)


@inline
def _is_motif(tree: Tree, depth: int, planes: int, mismatches: int) -> bool:
    node = tree.nodes[depth]
    is_near = simd.popcount(differing_columns(node, tree.nodes[0], planes)) <= mismatches
    return is_near and rows.hold_sites(tree.rows, depth, node, planes, mismatches)
