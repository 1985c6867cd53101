"""The two-box fragments that stand out most (sections 6.2.1 and 6.2.2).

The thesis lets a fragment's gap take any length in the template. Chance gives most sequences such a
fragment, which hides one that keeps its distance. So the gap is also narrowed to windows of a few widths.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.box_links import Shapes, Text
from gpumotif.engines.structured.job import StructuredJob
from gpumotif.engines.structured.ranking import expected_by_chance, rank_models, with_lowest_quorum
from gpumotif.model.limits import MAX_GAP
from gpumotif.model.notation import Gap, gap_between
from gpumotif.model.template import Shape, Template
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from gpumotif.stats.p_values import log10_sum

Span = tuple[int, int]

# A window's width, and the step to the next. Chosen by hand. Each pair costs about as much as the whole range.
_WINDOWS = ((3, 2), (16, 12), (64, 48))
_LOG10_CHANCE_FRAGMENTS = 2  # a search's quorum is as low as keeps them to this
_LEAST_QUORUM = 2


class Fragment(NamedTuple):
    shape: Shape
    letters: np.ndarray
    log10_e_value: float


class Fragments(NamedTuple):
    by_search: list[list[Fragment]]  # each best first
    quorum: int  # the lowest of any search
    log10_by_chance: float  # fragments that would reach the quorums

    def significant(self, count: int) -> list[Fragment]:
        """The best with an E-value under 1, each pair of words with its best gap."""
        every = (it for found in self.by_search for it in found if it.log10_e_value < 0)
        distinct: dict[tuple[tuple[int, ...], bytes], Fragment] = {}
        for fragment in sorted(every, key=lambda it: it.log10_e_value):
            distinct.setdefault((fragment.shape.lengths, bytes(fragment.letters)), fragment)
        return list(distinct.values())[:count]


def formulate(length: Span, conserved: Span, errors: int) -> Template:
    """Equation 6.3."""
    shortest = max(2, min(conserved[0], length[0] // 2 - 1))
    box = range(shortest, max(shortest, conserved[1]) + 1)
    least = max(1, length[0] // 2 - 2 * shortest)
    gap = gap_between(least, min(max(least, length[1] - 2 * shortest), MAX_GAP))
    return Template((box, box), (min(errors, shortest - 1),) * 2, (gap,))


def find_fragments(
    stranded: StrandedSequences,
    runner: Runner,
    background: Background,
    template: Template,
    errors: int,
    quorum: int | None,
    count: int,
) -> Fragments:
    """The best `count` of each search. Without a `quorum`, each search has its own."""
    text = Text.of(stranded.sequences, stranded.both_strands, count_repeats=False)
    searches = _searches(template)
    by_search = []
    quorums = []
    log10_by_chance = []
    for number, shapes in enumerate(searches):
        name = f"fragments {number + 1}/{len(searches)}"
        lowest = quorum or _LEAST_QUORUM
        job = StructuredJob(name, text, Shapes(shapes, errors), lowest, [], stranded.frequencies)
        if quorum is None:
            job = with_lowest_quorum(stranded, background, job, _LOG10_CHANCE_FRAGMENTS)
        log10_by_chance.append(expected_by_chance(stranded, background, job)(job.quorum))
        ranking = rank_models(stranded, runner, background, job)
        # E = p x the models of this search x the searches
        log10_e_values = ranking.log10_p + ranking.log10_models + math.log10(len(searches))
        best = zip(ranking.best(count), log10_e_values[:count].round(6).tolist(), strict=True)
        by_search.append([Fragment(*model, log10_e_value) for model, log10_e_value in best])
        quorums.append(job.quorum)
    return Fragments(by_search, min(quorums), log10_sum(np.array(log10_by_chance)))


def _searches(template: Template) -> list[list[Shape]]:
    """The shapes of one search have as many letters and gap lengths, so one quorum suits them all."""
    by_letters: dict[int, list[Shape]] = {}
    for shape in template.shapes():
        by_letters.setdefault(sum(shape.lengths), []).append(shape)
    (gap,) = template.gaps
    narrowed = [
        [Shape((length, length), template.errors, (it,)) for it in _windows(gap, width, step)]
        for width, step in _WINDOWS
        if 2 * width <= len(gap)
        for length in template.lengths[0]
    ]
    return [*by_letters.values(), *narrowed]


def _windows(gap: Gap, width: int, step: int) -> list[Gap]:
    last = len(gap) - width
    return [gap[first : first + width] for first in [*range(0, last, step), last]]
