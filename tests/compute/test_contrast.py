"""The discriminative objective and its gradient, against their definitions."""

import numpy as np
import pytest

from gpumotif.compute import contrast
from gpumotif.compute.backend import CPU
from gpumotif.compute.contrast import Labelled, Link, Texts, contrast_gradient, log_occupancies
from gpumotif.model.alphabet import PROTEIN
from tests import samples
from tests.reference import contrast as reference

LINK = Link(intercept=-0.4, null_weight=0.8, input_odds=0.3, control_odds=-2.5)
NATS_PER_UNIT = np.log(2) / contrast.UNITS
CASES = pytest.mark.parametrize(
    ("alphabet", "both_strands", "width"),
    [("dna", True, 7), ("dna", True, 12), ("dna", False, 1), ("protein", False, 5)],
)


def case(alphabet, both_strands, width, spread=1.0):
    """Some sequences are shorter than the PWM, and some longer than a warp; all may have unknown letters."""
    rng = np.random.default_rng(width)
    letters = "ACGTACGTN" if alphabet == "dna" else PROTEIN.letters + "X"
    texts = [samples.random_text(rng, it, letters) for it in (1, 3, 9, 31, 32, 33, 70, 20, 15)]
    sequences = samples.as_sequences(texts, alphabet)
    bits = rng.normal(-0.3, spread, (width, sequences.alphabet.size + 1))
    labels = np.append(rng.random(len(texts) - 2), [0, 1])
    labelled = Labelled(Texts.of(sequences, both_strands), labels, rng.normal(size=len(texts)))
    rows = [sequences[index] for index in range(len(texts))]
    return rows, labelled, np.rint(bits * contrast.UNITS).astype(np.int32)


@CASES
def test_log_occupancies(backend, alphabet, both_strands, width):
    rows, labelled, pwm = case(alphabet, both_strands, width)
    expected = [reference.log_occupancy(it, pwm * NATS_PER_UNIT, both_strands) for it in rows]
    assert log_occupancies(backend, labelled.texts, pwm) == pytest.approx(expected, abs=1e-3)


@CASES
def test_the_gradient(backend, alphabet, both_strands, width):
    rows, labelled, pwm = case(alphabet, both_strands, width, spread=0.6)
    scores = pwm * NATS_PER_UNIT

    def value(scores, link):
        return reference.log_likelihood(rows, *labelled[1:], scores, link, both_strands)

    sums = contrast_gradient(backend, labelled, pwm, LINK)
    totals, by_score = (it / 2**contrast.SUM_SHIFT for it in sums)
    by_link = reference.numerical_gradient(lambda it: value(scores, it), np.array(LINK))
    assert totals == pytest.approx([value(scores, LINK), *by_link], abs=1e-3)
    expected = reference.numerical_gradient(lambda it: value(it, LINK), scores)
    assert by_score == pytest.approx(expected, abs=0.02 * np.abs(expected).max())


@pytest.mark.parametrize("alphabet", ["dna", "protein"])
def test_the_widest_and_sharpest_pwm_agrees_to_the_bit(gpu, alphabet):
    _, labelled, pwm = case(alphabet, alphabet == "dna", contrast.MOST_COLUMNS, spread=4)
    ours, theirs = (np.append(*contrast_gradient(it, labelled, pwm, LINK)) for it in (gpu, CPU))
    assert np.array_equal(ours, theirs)
    assert ours.any()
