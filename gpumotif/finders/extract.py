"""SMExtract (Al-Obaid 2012, chapter 6): a structured motif, assembled from two-box fragments.

The thesis stops at the assembled pattern. Here that is a seed: its sites are located, and its
boxes and gaps estimated again from them, by the discovery loop.
"""

import bisect
import dataclasses
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from gpumotif.alignment.layout import Layout
from gpumotif.alignment.tree import Node, grow_tree
from gpumotif.compute.backend import Backend
from gpumotif.compute.box_links import Shapes, Text
from gpumotif.finders.discovery.family import DiscoveryOptions
from gpumotif.finders.discovery.loop import discover
from gpumotif.finders.discovery.nucleotide.family import NucleotideFamily
from gpumotif.finders.discovery.table import tabulate
from gpumotif.finders.matching import Matcher, find_sites
from gpumotif.finders.preprocess import preprocess
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.finders.structured.job import StructuredJob
from gpumotif.finders.structured.search import expected_by_chance, rank_models
from gpumotif.model.limits import MAX_GAP
from gpumotif.model.motif import Motifs, format_power
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.notation import Gap, gap_between
from gpumotif.model.parameters import MAX_BOXES, MIN_WIDTH
from gpumotif.model.pattern import Pattern
from gpumotif.model.template import Template
from gpumotif.run.runner import Runner
from gpumotif.stats.background import Background

Span = tuple[int, int]

_AGREEMENT = 0.7
_GOOD_QUALITY = 0.9
_MOST_ASSEMBLIES = 4
_CHANCE_FRAGMENTS = 3  # as a power of ten: the quorum is set as low as keeps them to this


class Assembly(NamedTuple):
    template: Template
    quorum: int
    log10_by_chance: float
    fragments: list[Pattern]
    tree: Node | None
    layouts: list[Layout]  # the largest clusters whose fragments agree


def formulate(length: Span, conserved: Span, errors: int) -> Template:
    """Equation 6.3."""
    shortest = max(2, min(conserved[0], length[0] // 2 - 1))
    box = range(shortest, max(shortest, conserved[1]) + 1)
    least = max(1, length[0] // 2 - 2 * shortest)
    gap = gap_between(least, min(max(least, length[1] - 2 * shortest), MAX_GAP))
    return Template((box, box), (min(errors, shortest - 1),) * 2, (gap,))


def extract_motifs(
    stranded: StrandedSequences,
    runner: Runner,
    *,
    length: Span,
    conserved: Span,
    mismatches: int,
    quorum: int | None,
    fragments: int,
    options: DiscoveryOptions,
) -> tuple[Motifs, dict[str, Any]]:
    family = NucleotideFamily(runner, options)
    dataset = preprocess(stranded.sequences, stranded.both_strands, runner.note, options.weights)
    data = family.model_background(dataset)
    visible = StrandedSequences(data.sequences.masked(data.in_simple_repeat), stranded.both_strands)
    background = data.background.chain.words
    passes = [
        _assemble(
            visible,
            runner,
            background,
            formulate(length, conserved, mismatches),
            mismatches,
            quorum,
            fragments,
        )
    ]
    if quorum is not None and passes[0].log10_by_chance >= 0:
        runner.note(
            f"about {format_power(passes[0].log10_by_chance)} fragments reach this quorum by "
            "chance; only significant ones are used"
        )
    if not passes[0].fragments:
        runner.note(
            "no fragment stands out from chance, so the search starts from words and dyads alone"
        )
    longest = max(
        (
            sum(map(len, one.boxes)) + sum(gap[-1] for gap in one.free_gaps())
            for one in passes[0].layouts
        ),
        default=0,
    )
    if longest > length[1]:
        # The second pass needs only to reach further, so it looks at one length of box.
        middle = (conserved[0] + conserved[1]) // 2
        wider = formulate(
            (max(length[0], 2 * middle + 2), min(longest, 2 * length[1])),
            (middle, middle),
            mismatches,
        )
        passes.append(_assemble(visible, runner, background, wider, mismatches, quorum, fragments))

    seeds = [seed for one in passes for layout in one.layouts if (seed := _as_seed(layout))]
    found = discover(family, data, options, seeds=seeds)
    described, summary = tabulate(stranded, found, data.background, runner.note)
    return described, summary | _summary(passes)


def _summary(passes: list[Assembly]) -> dict[str, Any]:
    first = passes[0]
    return {
        "templates": [str(one.template) for one in passes],
        "quorum": first.quorum,
        "chance_fragments": float(f"{10**first.log10_by_chance:.4g}"),
        "fragments": list(map(str, first.fragments)),
        "assembled": [str(layout.pattern()) for one in passes for layout in one.layouts],
        "tree": first.tree and first.tree.newick(list(map(str, first.fragments))),
    }


def _assemble(
    stranded: StrandedSequences,
    runner: Runner,
    background: Background,
    template: Template,
    errors: int,
    quorum: int | None,
    count: int,
) -> Assembly:
    text = Text.of(stranded.sequences, stranded.both_strands, count_repeats=False)
    job = StructuredJob(
        f"fragments {template}",
        text,
        Shapes(template.shapes(), errors),
        quorum or 0,
        [],
        stranded.frequencies,
    )
    by_chance = expected_by_chance(stranded, background, job)
    if quorum is None:
        quorums = range(2, len(stranded.sequences))
        few = bisect.bisect_left(quorums, True, key=lambda it: by_chance(it) < _CHANCE_FRAGMENTS)
        job = dataclasses.replace(job, quorum=min(2 + few, len(stranded.sequences)))
    ranking = rank_models(stranded, runner, background, job)
    significant = int(np.count_nonzero(ranking.log10_p + ranking.log10_models < 0))
    identity = np.eye(4, dtype=np.int64)
    matchers = [
        Matcher([identity[box] for box in shape.split(model)], shape.gaps, errors, shape.errors)
        for shape, model in ranking.best(min(count, significant))
    ]
    gaps = _inferred_gaps(runner.backend, stranded, matchers)
    leaves = [
        Layout.of(number, [box.astype(float) for box in one.boxes], [gap])
        for number, (one, gap) in enumerate(zip(matchers, gaps, strict=True))
    ]
    tree = (
        grow_tree(runner.backend, leaves, accurate=True, both_strands=stranded.both_strands)
        if leaves
        else None
    )
    patterns = [Pattern.of_matrices(leaf.boxes, leaf.gaps) for leaf in leaves]
    return Assembly(
        template,
        job.quorum,
        by_chance(job.quorum),
        patterns,
        tree,
        _agreeing(tree) if tree else [],
    )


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
    """The run of boxes with the most fragments behind it. Gaps get room, as one site may have set them."""
    totals = [counts.sum() if len(counts) >= MIN_WIDTH else -np.inf for counts in layout.counts]
    runs = [
        range(first, stop)
        for first in range(len(totals))
        for stop in range(first + 1, min(first + MAX_BOXES, len(totals)) + 1)
    ]
    run = max(runs, key=lambda run: sum(totals[box] for box in run))
    gaps = [(layout.gaps[gap][0] - 12, layout.gaps[gap][-1] + 12) for gap in run[:-1]]
    return (
        MotifModel([0.8 * layout.boxes[box] + 0.05 for box in run], gaps)
        if totals[run[0]] > 0
        else None
    )
