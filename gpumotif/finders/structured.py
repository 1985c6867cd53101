"""From sequences and a template to the ranked list of all models."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.box_links import Shapes, Text
from gpumotif.engines.structured.expectation import ChanceModels
from gpumotif.engines.structured.job import StructuredJob
from gpumotif.engines.structured.ranking import Ranking, rank_models
from gpumotif.engines.structured.significance import ModelChance
from gpumotif.engines.structured.support import support_counter
from gpumotif.model.motif import Motifs
from gpumotif.model.template import CompositionLimit, Template
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences, weigh_flood
from gpumotif.stats.background import Background
from gpumotif.stats.shuffle import shuffle_scores, shuffled

MOST_SHUFFLED_MODELS = 100_000


def find_structured(
    stranded: StrandedSequences,
    runner: Runner,
    *,
    template: str,
    quorum: int,
    max_errors: int | None,
    delta: int | None,
    composition: Sequence[str],
    count_repeats: bool,
    shuffles: int,
    kmer: int,
    seed: int,
    top: int,
    background: Background,
) -> tuple[Motifs, dict[str, Any]]:
    parsed = Template.parse(template)
    sequences = stranded.sequences
    job = StructuredJob(
        "structured",
        Text.of(sequences, stranded.both_strands, count_repeats),
        Shapes(parsed.shapes(delta), sum(parsed.errors) if max_errors is None else max_errors),
        quorum,
        [CompositionLimit.parse(limit, len(parsed.lengths)) for limit in composition],
        stranded.frequencies,
    )
    shapes = range(len(job.shapes.each))
    each = [ModelChance(stranded, background, job, shape, declumps=True) for shape in shapes]
    by_chance = ChanceModels.of(each, background, quorum, stranded.both_strands)
    summary = weigh_flood(by_chance.log10_count, runner.note, is_certain=not composition)
    overlaps = stranded.overlaps(parsed.shortest)
    ranking = rank_models(stranded, runner, background, job, overlaps, declumps=True)
    columns = {
        "pattern": ranking.patterns(sequences.alphabet),
        "support": ranking.support,
        "score": 0 - ranking.log10_p,
        "log10_e_value": by_chance.log10_e_values(ranking.log10_p),
    }
    if shuffles:
        columns |= _shuffle_columns(runner, background, ranking, shuffles, kmer, seed)
    matchers = [shape.matcher(model, job.shapes.most_errors) for shape, model in ranking.best(top)]
    profiles = runner.map(
        lambda backend, matcher: stranded.profile_of(backend, matcher, background, runner.note),
        matchers,
    )
    return Motifs(columns, profiles, sequences.alphabet.letters), summary


def _shuffle_columns(
    runner: Runner, background: Background, ranking: Ranking, shuffles: int, kmer: int, seed: int
) -> dict[str, np.ndarray]:
    job = ranking.job
    rows = ranking.rows[:MOST_SHUFFLED_MODELS]
    count = support_counter(job, rows)

    def in_a_shuffle(backend: Backend, number: int) -> np.ndarray:
        return count(backend, shuffled(ranking.distinct.sequences, kmer, (seed, number)))

    null = np.array(runner.map(in_a_shuffle, range(shuffles), "shuffles"))
    trials = ModelChance(ranking.distinct, background, job, 0).trials
    scores = shuffle_scores(ranking.independent_support[: len(rows)], null, trials)
    return {
        name: np.pad(column, (0, len(ranking.rows) - len(rows)), constant_values=np.nan)
        for name, column in scores.items()
    }
