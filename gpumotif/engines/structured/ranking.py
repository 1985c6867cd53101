"""The models of a structured search, best first, and the quorum at which chance would give few."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpumotif.engines.structured.job import StructuredJob, shape_numbers
from gpumotif.engines.structured.significance import ModelChance
from gpumotif.engines.structured.support import (
    is_counted_on_one_strand,
    one_for_both_strands,
    support_counter,
    supports_in,
)
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.notation import format_gap
from gpumotif.model.overlaps import Overlaps
from gpumotif.model.template import Shape
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from gpumotif.stats.p_values import log10_binomial_tail, log10_sum


@dataclass(frozen=True, eq=False)
class Ranking:
    """The job's rows, best first."""

    job: StructuredJob
    rows: np.ndarray
    log10_p: np.ndarray
    log10_models: float  # that the template allows
    # What significance is judged by: the sequences with each place once, and the support in them.
    distinct: StrandedSequences
    independent_support: np.ndarray

    @property
    def support(self) -> np.ndarray:
        return supports_in(self.rows).astype(np.int32)

    def best(self, count: int) -> list[tuple[Shape, np.ndarray]]:
        shapes = shape_numbers(self.rows[:count]).tolist()
        return [
            (self.job.shapes.each[shape], self.job.models(self.rows[at : at + 1], shape)[0])
            for at, shape in enumerate(shapes)
        ]

    def patterns(self, alphabet: Alphabet) -> np.ndarray:
        shapes = self.job.shapes.each
        patterns = np.zeros(
            len(self.rows),
            f"S{max(sum(shape.lengths) + len(''.join(map(format_gap, shape.gaps))) for shape in shapes)}",
        )
        for shape, chosen, models in self.job.by_shape(self.rows):
            boxes = [alphabet.spell(box) for box in shapes[shape].split(models)]
            text = boxes[0]
            for gap, box in zip(shapes[shape].gaps, boxes[1:], strict=True):
                text = text + format_gap(gap).encode() + box
            patterns[chosen] = text
        return patterns


def expected_by_chance(
    stranded: StrandedSequences, background: Background, job: StructuredJob
) -> Callable[[int], float]:
    """From a quorum to log10 of the models that would reach it, roughly and erring high.

    It sets the quorums of searches for seeds. A change to its figures needs a new job name for `spaced`.
    """
    shapes = job.shapes.each
    draws = max(2048 // len(job.shapes.each), 32)
    each = [ModelChance(stranded, background, job, shape) for shape in range(len(shapes))]
    chances = np.array([it.sample(draws) for it in each])
    trials = [[it.trials] for it in each]
    log10_weights = np.array(
        [[sum(it.lengths) * math.log10(4) - math.log10(draws)] for it in shapes]
    )
    return lambda quorum: log10_sum(
        (log10_binomial_tail(quorum, trials, chances).clip(-1e6) + log10_weights).ravel()
    )


def with_lowest_quorum(
    stranded: StrandedSequences, background: Background, job: StructuredJob, log10_models: float
) -> StructuredJob:
    """From the job's own up, at which chance gives fewer models than that; or else all the sequences."""
    by_chance = expected_by_chance(stranded, background, job)
    quorums = range(job.quorum, len(stranded.sequences))
    too_low = bisect.bisect_left(quorums, True, key=lambda it: by_chance(it) < log10_models)
    return replace(job, quorum=min(job.quorum + too_low, len(stranded.sequences)))


def rank_models(
    stranded: StrandedSequences,
    runner: Runner,
    background: Background,
    job: StructuredJob,
    overlaps: Overlaps | None = None,
    declumps: bool = False,
) -> Ranking:
    """On both strands, of a model and its reverse complement only one stays."""
    rows = runner.search(job)
    if stranded.both_strands:
        rows = one_for_both_strands(runner.backend, stranded.sequences, job, rows)
    support = supports_in(rows)
    distinct = stranded
    if overlaps:
        count = support_counter(job, rows)
        support -= overlaps.borrowed_support(lambda some: count(runner.backend, some))
        distinct = StrandedSequences(overlaps.distinct, stranded.both_strands)
    forward = StrandedSequences(distinct.sequences, both_strands=False)
    log10_p = np.empty(len(rows))
    for shape, chosen, models in job.by_shape(rows):
        is_forward = is_counted_on_one_strand(job, shape, models)
        for strands, is_own in ((distinct, ~is_forward), (forward, is_forward)):
            if is_own.any():
                chance = ModelChance(strands, background, job, shape, declumps)
                own = chosen[is_own]
                log10_p[own] = chance.log10_p_values(models[is_own], support[own])
    order = np.argsort(log10_p, kind="stable")
    log10_models = log10_sum(
        np.array([sum(shape.lengths) * math.log10(4) for shape in job.shapes.each])
    )
    return Ranking(job, rows[order], log10_p[order], log10_models, distinct, support[order])
