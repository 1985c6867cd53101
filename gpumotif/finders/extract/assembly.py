"""From fragments to the patterns that they amount to (sections 6.2.2 to 6.2.4), and those as seeds for EM."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from gpumotif.alignment.layout import Layout
from gpumotif.alignment.tree import Node, grow_tree
from gpumotif.compute.backend import Backend
from gpumotif.model.matcher import Matcher
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.notation import Gap
from gpumotif.model.parameters import MAX_BOXES, MIN_WIDTH
from gpumotif.model.pattern import Pattern
from gpumotif.sites.matching import find_sites
from gpumotif.sites.stranded import StrandedSequences

_AGREEMENT = 0.7
_GOOD_QUALITY = 0.9
_MOST_ASSEMBLIES = 4
_GAP_ROOM = 12  # on each side of a seed's range, which one site may have set


class Assembly(NamedTuple):
    fragments: list[Pattern]
    tree: Node | None
    layouts: list[Layout]  # the largest clusters whose fragments agree

    @property
    def longest_span(self) -> int:
        spans = (
            sum(map(len, layout.boxes)) + sum(gap[-1] for gap in layout.free_gaps())
            for layout in self.layouts
        )
        return max(spans, default=0)

    def seeds(self) -> list[MotifModel]:
        return [seed for layout in self.layouts if (seed := _as_seed(layout))]


def assemble(backend: Backend, stranded: StrandedSequences, fragments: list[Matcher]) -> Assembly:
    if not fragments:
        return Assembly([], None, [])
    gaps = _inferred_gaps(backend, stranded, fragments)
    leaves = [
        Layout.of(number, [box.astype(float) for box in fragment.boxes], [gap])
        for number, (fragment, gap) in enumerate(zip(fragments, gaps, strict=True))
    ]
    tree = grow_tree(backend, leaves, accurate=True, both_strands=stranded.both_strands)
    patterns = [Pattern.of_matrices(leaf.boxes, leaf.gaps) for leaf in leaves]
    return Assembly(patterns, tree, _agreeing(tree))


def _inferred_gaps(
    backend: Backend, stranded: StrandedSequences, matchers: list[Matcher]
) -> list[Gap]:
    """Section 6.2.4: the gaps as they are in the sequence where most fragments occur equally often."""
    sites = [
        places
        for places, _ in find_sites(backend, stranded.sequences, matchers, stranded.both_strands)
    ]
    records = [stranded.sequences.index_at(places.boxes[:, 0, 0]) for places in sites]
    votes = Counter(pair for own in records for pair in Counter(own.tolist()).items())
    ((record, _), agreeing) = min(
        votes.items(), key=lambda vote: (-vote[1], vote[0]), default=((0, 0), 0)
    )
    if agreeing < _AGREEMENT * len(matchers):
        return [matcher.gaps[0] for matcher in matchers]
    seen = (
        tuple(np.unique(places.gaps()[own == record]).tolist())
        for places, own in zip(sites, records, strict=True)
    )
    return [gap or matcher.gaps[0] for gap, matcher in zip(seen, matchers, strict=True)]


def _agreeing(tree: Node) -> list[Layout]:
    waiting = [tree]
    good = []
    for node in waiting:
        if node.layout.quality >= _GOOD_QUALITY:
            good.append(node.layout)
        else:
            waiting += node.children
    return sorted(good, key=lambda layout: -len(layout.rows))[:_MOST_ASSEMBLIES]


def _as_seed(layout: Layout) -> MotifModel | None:
    """The run of boxes with the most fragments behind it."""
    totals = [counts.sum() if len(counts) >= MIN_WIDTH else -np.inf for counts in layout.counts]
    runs = [
        range(first, stop)
        for first in range(len(totals))
        for stop in range(first + 1, min(first + MAX_BOXES, len(totals)) + 1)
    ]
    run = max(runs, key=lambda run: sum(totals[box] for box in run))
    gaps = [(layout.gaps[gap][0] - _GAP_ROOM, layout.gaps[gap][-1] + _GAP_ROOM) for gap in run[:-1]]
    return (
        MotifModel([0.8 * layout.boxes[box] + 0.05 for box in run], gaps)
        if totals[run[0]] > 0
        else None
    )
