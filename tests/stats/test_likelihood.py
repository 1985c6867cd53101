"""The likelihood's one pass, against the formulas of logistic regression."""

import numpy as np
import pytest
from scipy.special import expit

from gpumotif.model import threads
from gpumotif.stats.labels import Labels
from gpumotif.stats.likelihood import Design, likelihood


def case(count, added):
    rng = np.random.default_rng(count)
    rows = rng.normal(size=(5, count))
    labels = Labels.of(rng.random(count)).as_probabilities()
    return Design(rows[: 5 - added], rows[5 - added :]), labels, rng.normal(size=5)


@pytest.mark.parametrize("added", [0, 2])
@pytest.mark.parametrize("count", [1, 63, 64, 200, 20_001])
def test_it_is_the_logistic_likelihood_and_its_derivatives(count, added):
    design, labels, coefficients = case(count, added)
    rows = np.vstack(design)
    etas = coefficients @ rows
    means = expit(etas)
    fit = likelihood(design, labels, coefficients)
    nats = labels.values @ etas - np.log((1 + np.exp(etas)) / 2).sum()
    assert fit.nats == pytest.approx(nats, abs=1e-6 * count)
    assert fit.means == pytest.approx(means, abs=1e-4)
    assert fit.variances == pytest.approx(means * (1 - means), abs=0.003)
    assert fit.gradient == pytest.approx(rows @ (labels.values - fit.means))
    assert fit.curvature == pytest.approx(rows * fit.variances @ rows.T)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(threads, "LETTERS_PER_THREAD", 1)
    inputs = case(30_000, 1)
    with threads.allowing(3):
        shared = likelihood(*inputs)
    for ours, alone in zip(shared, likelihood(*inputs), strict=True):
        np.testing.assert_array_equal(ours, alone)
