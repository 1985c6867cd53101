"""CMMF and CRMF: motifs as the centres of cliques of windows that are pairwise within 2d.

A motif's clique takes one window from each of the first sequences that have a site. With s
sequences to spare, its member number m therefore lies in one of the first m + s + 1, and trying
all those makes the search exact for any quorum.
"""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.centres import clique_centres
from gpumotif.compute.depth_first import STACK_DEPTH
from gpumotif.compute.hamming import hamming_matrix
from gpumotif.engines.exact import clique_growth as host
from gpumotif.engines.exact import clique_rules as rules
from gpumotif.engines.exact.engine import AnchoredEngine

CONVERSION_THRESHOLD = 16  # centres for each member; a clique whose best rule has more is grown
_EDGES_AT_A_TIME = 2**21
_CLIQUES_AT_A_TIME = 2**15


class Graph(NamedTuple):
    """An anchor, which is vertex 0, and the windows of later rows that are within 2d of it."""

    words: np.ndarray  # [plane, vertex]
    ranks: np.ndarray  # of each vertex's row, ascending


class CmmfEngine(AnchoredEngine):
    """Lists the centres of every clique of three by the constraint mechanism."""

    name = "cmmf"
    largest_clique: ClassVar[int] = 3

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        planes = self.problem.windows.planes
        recent = host.no_centres_yet(planes)
        for anchor in self.each_anchor(backend, units):
            windows, places = self.near_in_rows(anchor, self.anchors.rows[anchor.rank + 1 :])
            graph = Graph(
                planes[:, np.append(anchor.window, windows)], anchor.rank + np.append(0, places + 1)
            )
            cliques = np.zeros((1, 1), np.int64)
            if self.problem.quorum > 1:
                seconds = 1 + np.flatnonzero(self.in_stripes(anchor, self._reach(graph, 1) - 1))
                cliques = np.column_stack([np.zeros_like(seconds), seconds])
            for centres in self._centres(backend, graph, cliques):
                # Coverage stops at the first sequence too many without a site: with none to spare
                # that is Dong's first way to test a centre, and otherwise his second.
                yield self.tested(backend, host.unseen(centres, recent))

    def _centres(self, backend: Backend, graph: Graph, cliques: np.ndarray) -> Iterator[np.ndarray]:
        if cliques.shape[1] == min(self.largest_clique, self.problem.quorum):
            yield from clique_centres(backend, self.problem, graph.words[:, cliques])
            return
        for larger in self._grown(backend, graph, cliques):
            centres, left = self._converted(graph, larger)
            yield centres
            if len(left):
                yield from self._centres(backend, graph, left)

    def _converted(self, graph: Graph, cliques: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centres of the cliques that need grow no further, and the other cliques."""
        return graph.words[:, :0], cliques

    def _reach(self, graph: Graph, size: int) -> int:
        """The end of the vertices that can join a clique of this size."""
        spare = len(self.anchors.rows) - self.problem.quorum
        return int(np.searchsorted(graph.ranks, size + spare, side="right"))

    def _grown(self, backend: Backend, graph: Graph, cliques: np.ndarray) -> Iterator[np.ndarray]:
        """The cliques with one more member, in batches, from a Hamming matrix for each."""
        stop = self._reach(graph, cliques.shape[1])
        firsts = np.searchsorted(graph.ranks, graph.ranks[cliques[:, -1]], side="right")
        start = int(firsts.min(initial=stop))
        step = max(1, _EDGES_AT_A_TIME // max(stop - start, 1))
        for at in range(0, len(cliques) if start < stop else 0, step):
            some, is_member = cliques[at : at + step], np.zeros(stop, bool)
            is_member[some] = True
            distances = hamming_matrix(
                backend, graph.words[:, :stop][:, is_member], graph.words[:, start:stop]
            )
            parents, vertices = host.grown(
                some,
                is_member.cumsum() - 1,
                distances,
                firsts[at : at + step] - start,
                2 * self.problem.mismatches,
            )
            for first in range(0, len(parents), _CLIQUES_AT_A_TIME):
                part = slice(first, first + _CLIQUES_AT_A_TIME)
                yield np.column_stack([some[parents[part]], start + vertices[part]])


class CrmfEngine(CmmfEngine):
    """Grows a clique until three of its members have a rule with few enough centres."""

    name = "crmf"
    largest_clique = STACK_DEPTH

    def _converted(self, graph: Graph, cliques: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        windows, most = self.problem.windows, CONVERSION_THRESHOLD * STACK_DEPTH
        book = rules.derive(windows.length, self.problem.mismatches, windows.letters, most)
        members = np.ascontiguousarray(graph.words.T).take(cliques, axis=0)
        centres, left = host.converted(
            self.problem, book, members, CONVERSION_THRESHOLD * cliques.shape[1]
        )
        return centres, cliques[left]
