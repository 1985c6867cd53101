import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from gpumotif.stats.chance import WordChance, mismatch_distribution
from gpumotif.stats.p_values import log10_binomial_tail
from tests import samples
from tests.reference import words as reference


@pytest.mark.parametrize("trials", [1, 20, 3000, 1_000_000])
def test_binomial_tails_match_scipy(trials):
    rng = np.random.default_rng(trials)
    chances = rng.random(200) ** 3
    successes = (
        trials * chances + rng.normal(0, 6, 200) * np.sqrt(trials * chances * (1 - chances))
    ).astype(int)
    np.testing.assert_allclose(
        10 ** log10_binomial_tail(successes, trials, chances),
        stats.binom.sf(successes - 1, trials, chances),
        rtol=1e-6,
    )


def test_binomial_tails_do_not_underflow():
    exact = sum(
        math.comb(1000, k) * Fraction(1, 100) ** k * Fraction(99, 100) ** (1000 - k)
        for k in range(900, 1001)
    )
    assert log10_binomial_tail(900, 1000, 0.01) == pytest.approx(
        math.log10(exact.numerator) - math.log10(exact.denominator)
    )


def test_mismatch_distribution_matches_enumeration():
    shares, motif = dict(zip("ACGT", [0.4, 0.1, 0.2, 0.3], strict=True)), "GATC"
    expected = np.zeros(5)
    for word in itertools.product("ACGT", repeat=4):
        expected[reference.distance(word, motif)] += math.prod(shares[letter] for letter in word)
    np.testing.assert_allclose(
        mismatch_distribution(np.array([[shares[c] for c in motif]]), 2)[0], expected[:3]
    )


@pytest.mark.parametrize(("length", "mismatches", "expected"), [(9, 2, 1.60), (11, 3, 4.72)])
def test_expected_chance_motifs_match_dong_2004(length, mismatches, expected):
    chance = WordChance(
        samples.as_sequences(["ACGT" * 150] * 20), length, mismatches, both_strands=False
    )
    assert 10 ** chance.log10_expected(20) == pytest.approx(expected, abs=0.01)
