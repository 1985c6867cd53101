"""Seeds for a motif whose every site has errors, in different places.

SPACE takes its motifs from the input's windows, and any two sites of such a motif differ by twice the
errors allowed. So the simplest shapes are also enumerated over all their words, by RISO.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from gpumotif.compute.box_links import Shapes, Text
from gpumotif.compute.submotifs import Submotifs
from gpumotif.engines.structured.job import StructuredJob
from gpumotif.engines.structured.ranking import rank_models, with_lowest_quorum
from gpumotif.finders.spaced.instances import SPACER
from gpumotif.model.template import Shape
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background

# Chosen by hand.
_EXTRA_LETTERS = 2  # that two segments may have between them, beyond two submotifs
_LONGEST_SPACERS = {2: 12, 3: 4}  # by the number of segments
_MOST_LETTERS = 15  # the time grows fourfold with each
_SAMPLED_WINDOWS = 8_000
_LEAST_SAMPLE = 10  # sequences; a smaller part of an input would show nothing
_LEAST_QUORUM = 3
_LEAST_OCCUPANCY = 0.3
_LOG10_CHANCE_MOTIFS = 2.5  # a search's quorum is as low as keeps them to this
_SEEDS_PER_SEARCH = 10


def enumerated_seeds(
    stranded: StrandedSequences, runner: Runner, background: Background, rule: Submotifs
) -> Iterator[np.ndarray]:
    """Within the rule's window. With many sites some are near enough to the motif, so a sample will do."""
    whole = stranded.sequences
    sequences = whole.sample(_SAMPLED_WINDOWS // (1 + stranded.both_strands))
    if len(sequences) < max(min(len(whole), _LEAST_SAMPLE), _LEAST_QUORUM):
        return
    sample = StrandedSequences(sequences, stranded.both_strands)
    text = Text.of(sequences, sample.both_strands, count_repeats=False)
    for shapes in _searches(rule):
        job = StructuredJob(
            f"motifs of {sum(shapes[0].lengths)} letters",
            text,
            Shapes(shapes, sum(shapes[0].errors)),
            max(_LEAST_QUORUM, round(_LEAST_OCCUPANCY * len(sequences))),
            [],
            sample.frequencies,
        )
        job = with_lowest_quorum(sample, background, job, _LOG10_CHANCE_MOTIFS)
        ranking = rank_models(sample, runner, background, job)
        yield from itertools.starmap(_with_spacers, ranking.best(_SEEDS_PER_SEARCH))


def _searches(rule: Submotifs) -> list[list[Shape]]:
    """Two or three segments, with an error in each. Those of one search have as many segments and letters."""
    if not rule.mismatches:
        return []
    lengths = range(rule.length, rule.length + _EXTRA_LETTERS + 1)
    pairs = itertools.product(lengths, repeat=2)
    short_pairs = (pair for pair in pairs if sum(pair) <= 2 * rule.length + _EXTRA_LETTERS)
    searches: dict[tuple[int, int], list[Shape]] = {}
    for segments in (*short_pairs, (rule.length,) * 3):
        choices = range(_LONGEST_SPACERS[len(segments)] + 1)
        for spacers in itertools.product(choices, repeat=len(segments) - 1):
            is_sized = rule.coverage <= sum(segments) <= _MOST_LETTERS
            if is_sized and sum(segments + spacers) <= rule.window:
                shape = Shape(segments, (1,) * len(segments), tuple((it,) for it in spacers))
                searches.setdefault((len(segments), sum(segments)), []).append(shape)
    return list(searches.values())


def _with_spacers(shape: Shape, model: np.ndarray) -> np.ndarray:
    places = np.repeat(np.cumsum(shape.lengths)[:-1], [spacer for (spacer,) in shape.gaps])
    return np.insert(model, places, SPACER)
