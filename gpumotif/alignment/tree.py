"""SMCluster (Al-Obaid 2012, chapter 5): progressive multiple alignment of structured motifs."""

import heapq
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpumotif.alignment.layout import Layout
from gpumotif.alignment.pairwise import Aligned, align_layouts, best_case_scores, scoring
from gpumotif.compute.alignment import Scoring
from gpumotif.compute.backend import Backend

AFFINITY = scoring(gap=-0.1, bonus=1, purity=0.5)
# A column of disagreement loses more than one of agreement wins, so that a long, sloppy
# overlap cannot tempt a row that is being realigned.
_STRICT = scoring(np.where(np.eye(4), 4.0, -8.0), gap=-0.1)
_MOST_PASSES = 3


@dataclass(frozen=True, eq=False)
class Node:
    layout: Layout
    dissimilarity: float = 0.0  # one over the affinity, and no less than a child's
    children: tuple["Node", ...] = ()

    def cut(self, dissimilarity: float) -> Iterator["Node"]:
        waiting = [self]
        while waiting:
            node = waiting.pop()
            if node.dissimilarity <= dissimilarity:
                yield node
            else:
                waiting += node.children[::-1]

    def newick(self, labels: Sequence[str]) -> str:
        """Heights run from 0 at the leaves to 100 at the root."""
        scale, order = 100 / (self.dissimilarity or 1), [self]
        texts: dict[Node, str] = {}
        for node in order:
            order += node.children
        for node in reversed(order):
            branches = (
                f"{texts.pop(child)}:{(node.dissimilarity - child.dissimilarity) * scale:.6g}"
                for child in node.children
            )
            texts[node] = (
                f"({','.join(branches)})"
                if node.children
                else "'{}'".format(labels[node.layout.rows[0].number].replace("'", "''"))
            )
        return texts[self] + ";"


def grow_tree(
    backend: Backend,
    leaves: Sequence[Layout],
    accurate: bool,
    both_strands: bool,
    scores: Scoring = AFFINITY,
) -> Node:
    """Join the closest two clusters until one is left.

    The accurate variant aligns each new cluster with all the others; the fast one takes the
    affinity of the least similar members (complete linkage).
    """
    nodes, count = {number: Node(leaf) for number, leaf in enumerate(leaves)}, len(leaves)
    affinity = np.zeros((2 * count, 2 * count))
    pairs = np.column_stack(np.triu_indices(count, 1))
    affinity[tuple(pairs.T)] = affinity[tuple(pairs.T[::-1])] = best_case_scores(
        backend, leaves, pairs, both_strands, scores
    )
    queue = [(-affinity[a, b], a, b) for a, b in pairs.tolist()]
    heapq.heapify(queue)
    while len(nodes) > 1:
        promised, a, b = heapq.heappop(queue)
        if a not in nodes or b not in nodes:
            continue
        score, layout = align_either_way(nodes[a].layout, nodes[b].layout, both_strands, scores)
        if (
            accurate and score < -promised - 1e-9 * abs(promised) - 1e-6
        ):  # a constraint cut it down, so another pair may be closer
            heapq.heappush(queue, (-score, a, b))
            continue
        children = nodes.pop(a), nodes.pop(b)
        others, new = list(nodes), count
        if not accurate:
            affinity[new] = affinity[:, new] = np.minimum(affinity[a], affinity[b])
        elif others:
            with_new = np.column_stack([np.arange(len(others)) + 1, np.zeros(len(others), int)])
            affinity[new, others] = best_case_scores(
                backend,
                [layout, *(nodes[other].layout for other in others)],
                with_new,
                both_strands,
                scores,
            )
        for other in others:
            heapq.heappush(queue, (-affinity[new, other], other, new))
        nodes[new], count = (
            Node(
                layout,
                max(1 / max(-promised, 1), *(child.dissimilarity for child in children)),
                children,
            ),
            count + 1,
        )
    return next(iter(nodes.values()))


def align_either_way(ours: Layout, theirs: Layout, both_strands: bool, scores: Scoring) -> Aligned:
    forward = align_layouts(ours, theirs, scores)
    if (
        both_strands
        and (backward := align_layouts(ours, theirs.mirrored, scores)).score > forward.score + 1e-9
    ):
        return backward
    return forward


def polished(layout: Layout, both_strands: bool) -> Layout:
    """Take each row out and align it back, since early joins were made knowing little."""
    for _, number in itertools.product(
        range(_MOST_PASSES), [row.number for row in layout.rows] if len(layout.rows) > 2 else []
    ):
        if layout.quality > 1 - 1e-9:
            break
        rest, row = (
            Layout([row for row in layout.rows if (row.number == number) == wanted])
            for wanted in (False, True)
        )
        again = align_either_way(rest, row, both_strands, _STRICT).layout
        layout = again if again.quality > layout.quality + 1e-9 else layout
    return layout if not min(layout.rows, key=lambda row: row.number).reverse else layout.mirrored
