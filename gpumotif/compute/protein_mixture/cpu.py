"""Threads share out the models. A sequence's scores stay in the cache while they are weighed."""

import numpy as np

from gpumotif.compute.native import inline, kernel
from gpumotif.compute.protein_mixture import (
    LEAST_COUNTED_TERM,
    LETTERS,
    MARGIN,
    NAT,
    NAT_SHIFT,
    NEGLIGIBLE,
    OFFSET_UNIT,
    ONE,
    TOP_TERM,
    PaddedProteins,
    ProteinStatistics,
    ScoredModels,
)
from gpumotif.compute.real import exp, log, rounded
from gpumotif.model import threads

_NO_ROOM = -(2**31)
_COST = 20  # of a letter here, beside one in the E-step for DNA


def expect_in_proteins(proteins: PaddedProteins, models: ScoredModels) -> ProteinStatistics:
    shapes = ProteinStatistics.shapes(models)
    statistics = ProteinStatistics(*(np.zeros(shape, np.int64) for shape in shapes))

    def of_models(first: int, stop: int) -> None:
        scores = np.empty(models.offset_scores.shape[1], np.int32)
        _expect(proteins, models, first, stop, scores, statistics)

    count = len(models.widths)
    threads.in_parts(of_models, count, _COST * count * len(proteins.codes))
    return statistics


@kernel
def _expect(
    proteins: PaddedProteins,
    models: ScoredModels,
    first: int,
    stop: int,
    room: np.ndarray,
    statistics: ProteinStatistics,
) -> None:
    for model in range(first, stop):
        width = models.widths[model]
        for sequence in range(len(proteins.weights)):
            start = proteins.starts[sequence]
            scores = room[: max(proteins.starts[sequence + 1] - width - start, 0)]
            places = _score(proteins, models, model, start, scores)
            if places:
                empty = models.no_site_odds[model] + rounded(log(places) * NAT)
                _weigh(proteins, sequence, model, width, empty, scores, statistics)


@inline
def _score(
    proteins: PaddedProteins, models: ScoredModels, model: int, start: int, scores: np.ndarray
) -> int:
    """ln(rho R) of equation 4, for each start of one sequence. Returns how many are possible."""
    width = models.widths[model]
    offset_scores = models.offset_scores[model]
    for at in range(len(scores)):
        scores[at] = offset_scores[np.uint64(len(scores) - 1 - at)] * OFFSET_UNIT
    for column in range(width):
        if models.is_conserved[model, column]:
            logs = models.scores[model, column]
            codes = proteins.codes[start + column :]
            log_background = proteins.log_background[start + column :]
            for at in range(np.uint64(len(scores))):
                scores[at] += logs[np.uint64(min(codes[at], LETTERS - 1))] - log_background[at]
    places = 0
    clear = proteins.clear[start:]
    for at in range(np.uint64(len(scores))):
        places += clear[at] >= width
        scores[at] = scores[at] if clear[at] >= width else _NO_ROOM
    return places


@inline
def _term(lead: int) -> int:
    """The likelihood of a score that is so far behind the top."""
    return rounded(exp(-lead / NAT) * TOP_TERM)


@inline
def _weigh(
    proteins: PaddedProteins,
    sequence: int,
    model: int,
    width: int,
    empty: int,
    scores: np.ndarray,
    statistics: ProteinStatistics,
) -> None:
    """Equations 11 and 12. `empty` is the score of having no site. The scores are replaced by their terms."""
    top = empty
    for at in range(np.uint64(len(scores))):
        top = max(top, scores[at])
    counted = whole = _term(top - empty)
    for at in range(np.uint64(len(scores))):
        term = _term(top - scores[at]) if scores[at] > top - NEGLIGIBLE else 0
        scores[at] = term if term > LEAST_COUNTED_TERM else 0
        counted += scores[at]
        whole += term
    weight = proteins.weights[sequence] * ONE
    log_ratio = log(whole / TOP_TERM) + (top - empty) / NAT
    statistics.log_likelihoods[model] += rounded(weight * log_ratio)

    start = proteins.starts[sequence]
    end = proteins.starts[sequence + 1] - 1
    for at in range(len(scores)):
        if scores[at]:
            posterior = rounded(weight * scores[at] / counted)
            statistics.starts[model, len(scores) - 1 - at] += posterior
            left = start + at - MARGIN
            for place in range(max(left, start), min(left + width + 2 * MARGIN, end)):
                if proteins.codes[place] < LETTERS:
                    statistics.counts[model, place - left, proteins.codes[place]] += posterior
                    log_background = posterior * proteins.log_background[place] >> NAT_SHIFT
                    statistics.log_background[model, place - left] += log_background
