import numpy as np
import pytest

from gpumotif.compute import protein_mixture as packed
from gpumotif.compute.protein_mixture import MARGIN, NAT, ONE, expect_in_proteins
from gpumotif.compute.protein_mixture.cases import inputs
from gpumotif.model.parameters import PROTEIN_MIN_POSTERIOR


def plain_e_step(proteins, models, model):
    """Equations 4, 11 and 12, in floating point and a start at a time."""
    width, scores, is_conserved, no_site_odds, offset_scores = (it[model] for it in models)
    log_background = proteins.log_background / NAT
    sums = [np.zeros(shape[1:]) for shape in packed.ProteinStatistics.shapes(models)]
    counts, summed_background, by_offset, log_likelihood = sums
    for start, stop, weight in zip(
        proteins.starts, proteins.starts[1:] - 1, proteins.weights, strict=False
    ):
        odds = {}
        for at in range(start, stop - width + 1):
            word = proteins.codes[at : at + width]
            if word.max() < 20:
                columns = np.flatnonzero(is_conserved)
                nats = (scores[columns, word[columns]] / NAT - log_background[at + columns]).sum()
                odds[at] = np.exp(nats) * 2 ** (offset_scores[stop - width - at] / 16)
        if not odds:
            continue
        empty = np.exp(no_site_odds / NAT) * len(odds)
        log_likelihood += weight * np.log(1 + sum(odds.values()) / empty)
        least = PROTEIN_MIN_POSTERIOR * max(empty, *odds.values())
        counted = {at: own for at, own in odds.items() if own > least}
        for at, own in counted.items():
            posterior = weight * own / (empty + sum(counted.values()))
            by_offset[stop - width - at] += posterior
            for column, place in enumerate(range(at - MARGIN, at + width + MARGIN)):
                if start <= place < stop and proteins.codes[place] < 20:
                    counts[column, proteins.codes[place]] += posterior
                    summed_background[column] += posterior * log_background[place]
    return sums


@pytest.mark.parametrize("lengths", [[2, 3, 12, 30, 31, 32, 33, 90], [700, 25]])
def test_the_sums_are_the_plain_ones(lengths, backend):
    proteins, models = inputs(lengths, models=5)
    statistics = expect_in_proteins(backend, proteins, models)
    for model in range(5):
        for ours, plain in zip(statistics, plain_e_step(proteins, models, model), strict=True):
            np.testing.assert_allclose(ours[model] / ONE, plain, rtol=1e-3, atol=2e-3)
