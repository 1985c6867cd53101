"""qPMS-Sigma: a tree of mutations for each pair of an anchor and a reference window."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.trees import Pairs, tree_search
from gpumotif.compute.words import distinct_rows
from gpumotif.engines.exact.engine import Anchor, AnchoredEngine

_PAIRS_PER_WARP = 64
_MOST_ROWS_AT_A_TIME = 2**22


class SigmaEngine(AnchoredEngine):
    name = "sigma"

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        for pairs in self._batches(backend, units):
            for motifs in tree_search(backend, self.problem, pairs):
                yield self.tested(backend, distinct_rows(motifs.T).T)

    def _batches(self, backend: Backend, units: range) -> Iterator[Pairs]:
        """The pairs of enough anchors to keep the device busy."""
        tables, orders, pairs, rows = [], [], 0, 0
        for anchor in self.each_anchor(backend, units):
            table, order = self._pairs_of(anchor)
            tables.append(table + np.array([0, 0, rows, rows]))
            orders.append(order)
            pairs, rows = pairs + len(table), rows + len(order)
            if pairs >= _PAIRS_PER_WARP * backend.parallel_units or rows >= _MOST_ROWS_AT_A_TIME:
                yield self._joined(tables, orders)
                tables, orders, pairs, rows = [], [], 0, 0
        if pairs:
            yield self._joined(tables, orders)

    def _joined(self, tables: list[np.ndarray], orders: list[np.ndarray]) -> Pairs:
        return Pairs(
            np.concatenate(tables), np.concatenate(orders), max(self.problem.quorum - 2, 0)
        )

    def _pairs_of(self, anchor: Anchor) -> tuple[np.ndarray, np.ndarray]:
        """The reference comes from the first row with a site, so only later rows are searched."""
        quorum, starts = self.problem.quorum, self.problem.windows.starts
        if quorum == 1:
            return np.array([[anchor.window, anchor.window, 0, 0]]), np.zeros(0, np.int64)
        # String reordering: far references make small trees, so the farthest rows go first.
        filled, rows = np.sort(self.anchors.rows), self.anchors.rows[anchor.rank + 1 :]
        nearest = np.minimum.reduceat(anchor.distances, starts[filled]).astype(np.int64)
        rows = rows[np.argsort(-nearest[np.searchsorted(filled, rows)], kind="stable")]
        references, places = self.near_in_rows(anchor, rows[: len(rows) - quorum + 2])
        table = np.column_stack(
            np.broadcast_arrays(anchor.window, references, places + 1, len(rows))
        )
        return table[self.in_stripes(anchor, len(table))], rows
