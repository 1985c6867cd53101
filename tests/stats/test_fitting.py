"""The optimiser and the logistic regression, against SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit, log_expit

from gpumotif.stats.logistic import Covariates, neg_log2_p_of_predictor, regress, with_heavy_tails
from gpumotif.stats.optimise import maximise


def test_the_optimiser_crosses_a_curved_valley():
    def objective(point):
        return -optimize.rosen(point) / 100, -optimize.rosen_der(point) / 100

    point, value = maximise(objective, np.zeros(4), 300, 1e-14)
    assert point == pytest.approx(np.ones(4), abs=1e-3)
    assert value == objective(point)[0]


def test_regression_finds_the_posterior_mode():
    rng = np.random.default_rng(0)
    covariates = Covariates.intercept(80).adding(rng.normal(size=(80, 3)), precision=2)
    labels = rng.random(80) * expit(2 * covariates.columns[:, 1])

    def loss(coefficients):
        logits = covariates.columns @ coefficients
        log_likelihood = labels @ log_expit(logits) + (1 - labels) @ log_expit(-logits)
        return covariates.precisions @ coefficients**2 / 2 - log_likelihood

    expected = optimize.minimize(loss, np.zeros(4)).x
    assert regress(covariates, labels).coefficients == pytest.approx(expected, abs=1e-2)


@pytest.mark.parametrize(
    "table", [[[30, 20], [18, 32]], [[4, 76], [0, 320]], [[40, 960], [2, 998]]]
)
def test_a_binary_predictor_gives_about_fishers_exact_test(table):
    counts = np.ravel(table)
    labels = np.repeat([1.0, 1, 0, 0], counts)
    predictor = np.repeat([1.0, 0, 1, 0], counts)
    expected = -np.log2(stats.fisher_exact(table, alternative="greater").pvalue)
    covariates = Covariates.intercept(len(labels))
    assert neg_log2_p_of_predictor(predictor, covariates, labels) == pytest.approx(
        expected, abs=0.7
    )
    assert neg_log2_p_of_predictor(-predictor, covariates, labels) == 0


def test_a_proxy_for_a_strong_covariate_claims_nothing():
    rng = np.random.default_rng(0)
    labels = np.repeat([1.0, 0], 400)
    confounder = 4 * labels + rng.normal(size=800)
    proxy = confounder + 0.3 * rng.normal(size=800)
    shrunk = Covariates.intercept(800).adding(confounder, precision=3)
    assert neg_log2_p_of_predictor(proxy, shrunk, labels) > 20
    assert neg_log2_p_of_predictor(proxy, with_heavy_tails(shrunk, labels), labels) < 5
