"""The parts of the model, each against a slow and obvious version."""

import collections
import itertools
import math
import zlib

import numpy as np
import pytest
from scipy.special import gammaln
from scipy.stats import dirichlet_multinomial, multinomial

from gpumotif.backgrounds.nucleotide import ChainChoices, fit_background
from gpumotif.compute import real, word_counts
from gpumotif.compute.backend import CPU
from gpumotif.compute.mixture import PADDING, UNITS
from gpumotif.compute.prediction import REPEATS, Pieces, Predictor, Trials, choose_settings, predict
from gpumotif.compute.refinement import columns
from gpumotif.compute.refinement.position import WindowScratch, fit_offsets
from gpumotif.masking.copies import find_copies
from gpumotif.masking.order import ContentOrder
from gpumotif.model.alphabet import DNA
from gpumotif.model.parameters import EVEN_ERROR_COLUMNS, JASPAR_COLUMNS, MISFIT_BITS
from gpumotif.sites.position import where_sites_gather
from gpumotif.stats.background import Background, count_words, count_words_up_to
from tests import samples
from tests.finders.find.helpers import packed_em
from tests.reference.words import reverse_complement

FREQUENCIES = np.array([0.3, 0.2, 0.2, 0.3])


def weighed(counts, prior):
    counts = np.array(counts, float)
    factors = np.empty(columns.COMPONENTS)
    terms = np.empty((columns.COMPONENTS, 4))
    mean = np.empty(4)
    scale = columns.column_factors(counts, prior, factors, terms)
    columns.column_mean(counts, prior, factors, terms, mean)
    return scale, factors, mean


@pytest.mark.parametrize("x", [0.15, 1, 3.9, 4, 77.5, 1e6])
def test_log_gamma(x):
    assert real.log_gamma(x) == pytest.approx(gammaln(x), abs=1e-5)


def test_logarithms_and_powers():
    powers = np.append(np.random.default_rng(0).uniform(-700, 700, 500), np.linspace(-1, 1, 101))
    np.testing.assert_allclose(list(map(real.exp, powers)), np.exp(powers), rtol=1e-12)
    np.testing.assert_allclose(list(map(real.log, np.exp(powers))), powers, rtol=1e-13, atol=1e-13)
    assert real.exp(-800.0) == 0


@pytest.mark.parametrize("counts", [[0, 0, 0, 0], [7, 0, 1, 0], [300, 200, 210, 290]])
def test_a_columns_bayes_factors_and_mean(counts):
    prior, total = columns.ColumnPrior.around(FREQUENCIES, JASPAR_COLUMNS), sum(counts)
    components = [np.where(np.eye(4), *weights) for weights in prior.favouring] + [[prior.weak]]
    as_background = multinomial.pmf(counts, total, FREQUENCIES) * 2 ** (total * MISFIT_BITS)
    factors, mean = [], prior.weights[-1] * FREQUENCIES
    for share, alphas in zip(prior.weights, components, strict=False):
        own = [
            dirichlet_multinomial.pmf(counts, it, total) / as_background if total else 1
            for it in alphas
        ]
        factors.append(np.mean(own))
        means = (np.add(alphas, counts)) / (np.sum(alphas[0]) + total)
        mean = mean + share * np.dot(own, means) / len(own)
    scale, chances, ours = weighed(counts, prior)
    np.testing.assert_allclose(chances * math.exp(scale), [*factors, 1], rtol=1e-4, atol=1e-200)
    np.testing.assert_allclose(ours, mean / mean.sum(), rtol=1e-4)


@pytest.mark.parametrize("hmm", [JASPAR_COLUMNS, EVEN_ERROR_COLUMNS])
def test_a_box_sums_over_every_path_of_components(hmm):
    prior, rng = columns.ColumnPrior.around(FREQUENCIES, hmm), np.random.default_rng(0)
    logs, chances, ours = rng.normal(size=5), rng.random((5, columns.COMPONENTS)), np.empty(5)
    columns.box_factors(logs, chances, prior, np.zeros((2, columns.COMPONENTS)), ours)
    for width in range(1, 6):
        total = sum(
            chances[range(width), path].prod() * prior.transitions[(-1, *path), (*path, -1)].prod()
            for path in itertools.product(range(columns.COMPONENTS), repeat=width)
        )
        plain = logs[:width].sum() + math.log(total * prior.width_factors[width - 1])
        assert ours[width - 1] == pytest.approx(plain)


def position_bits(offsets, places):
    seen = np.append(0, np.bincount(offsets, minlength=places).cumsum()).astype(float)
    scores = np.zeros(places, np.int16)
    chance = np.arange(places + 1) / places
    return fit_offsets(seen, chance, places, WindowScratch.of(places), scores), scores


def test_the_position_term_is_at_most_a_bayes_factor():
    """Over all that even sites can do, a Bayes factor averages one."""
    every = itertools.product(range(7), repeat=4)
    assert 0.5 < np.mean([2 ** position_bits(offsets, 7)[0] for offsets in every]) <= 1


def test_the_position_prior_is_a_distribution_that_follows_the_sites():
    bits, scores = position_bits(np.random.default_rng(0).integers(30, 40, 50), 100)
    shares = np.exp2(scores / UNITS) / 100
    assert 50 * math.log2(100 / 16) - 20 < bits < 50 * math.log2(10)
    assert shares.sum() == pytest.approx(1, abs=0.03)
    assert shares[24:46].sum() > 0.9


def test_chance_offsets_spread_one_site_over_each_sequence():
    texts, span = samples.untidy_texts(np.random.default_rng(0), 12, 40), 6
    em = packed_em(texts, True)
    padded = em.padded
    for shifts, ours in zip(padded.shifts, em.priors.chance_offsets, strict=True):
        plain = np.zeros(padded.offsets + 1)
        for text, shift in zip(texts, shifts, strict=True):
            fits = [at for at in range(len(text) - span + 1) if "N" not in text[at : at + span]]
            plain[np.array(fits, int) + shift + 1] += 1 / max(len(fits), 1)
        np.testing.assert_allclose(ours[span], plain.cumsum() / plain.sum(), atol=1e-9)


@pytest.mark.parametrize("kappa", [0.0, 0.05])
@pytest.mark.parametrize("entry", [0.0, 0.01])
def test_the_backgrounds_predictions_sum_to_one(kappa, entry):
    transitions = np.random.default_rng(0).dirichlet([3] * 4, 16)
    model = Predictor(transitions, FREQUENCIES, np.array([*[entry] * REPEATS, kappa]))
    texts = (whole(word) for word in itertools.product(range(4), repeat=6))
    assert sum(2 ** predict(CPU, text, model).bits for text in texts) == pytest.approx(1)


def whole(codes):
    return Pieces(np.array([*codes, 4], np.uint8), np.array([0, len(codes) + 1]))


def test_settings_are_chosen_stage_by_stage(backend):
    rng = np.random.default_rng(0)
    text = whole([*rng.integers(4, size=200), *[0, 1] * 15, *rng.integers(2, size=200), *[3] * 20])
    plain = Predictor(FREQUENCIES[None], FREQUENCIES, np.zeros(REPEATS + 1))
    trials = Trials(
        np.eye(REPEATS + 1, dtype=bool), np.tile([0, 0.001, 0.02], (REPEATS + 1, 1)), 2**21
    )
    best = plain.settings
    for changed, values in zip(*trials[:2], strict=True):
        best = max(
            (best + value * changed for value in values),
            key=lambda it: predict(CPU, text, plain._replace(settings=it)).bits - 2 * sum(it > 0),
        )
    assert 1 < np.count_nonzero(best) < REPEATS
    np.testing.assert_array_equal(choose_settings(backend, text, plain, trials), best)


def test_words_of_every_length_are_counted_in_one_pass():
    codes = samples.as_sequences(samples.untidy_texts(np.random.default_rng(0), 9, 70)).codes
    for length, counts in enumerate(count_words_up_to(codes, 4), 1):
        np.testing.assert_array_equal(counts, count_words(codes, length))


def test_a_plain_chain_predicts_by_its_table(backend):
    rng = np.random.default_rng(0)
    transitions, codes = rng.dirichlet([3] * 4, 4), rng.integers(4, size=50).astype(np.uint8)
    model = Predictor(transitions, FREQUENCIES, np.zeros(REPEATS + 1))
    bits = np.log2([FREQUENCIES[codes[0]], *transitions[codes[:-1], codes[1:]]])
    ours = predict(backend, whole(codes), model)
    assert ours.bits == pytest.approx(bits.sum())
    running = (np.log2(FREQUENCIES[codes]) - bits).cumsum()
    np.testing.assert_allclose(ours.context[PADDING + 1 :][:50] / UNITS, running, atol=0.04)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_data_choose_the_order(order):
    rng = np.random.default_rng(order)
    source = Background(rng.dirichlet([4] * 4 ** (order + 1)).reshape([4] * (order + 1)))
    sequences = samples.as_sequences([DNA.decode(source.draw(20_000, rng))])
    assert fit_background(CPU, sequences, ChainChoices(True)).chain.words.order == order


@pytest.mark.parametrize("shape", [(3, 0, 2, 0), (3, 4, 3, 0)])
def test_the_most_surprising_word(shape, backend):
    texts = samples.untidy_texts(np.random.default_rng(0), 40, 200)
    uniform = Background(np.full(4, 0.25))
    padded = packed_em(texts, True, given=uniform).padded
    padded.context[:] = 0
    span, seen = sum(shape[:3]), collections.Counter()
    for text in texts:
        for window in (text[at : at + span] for at in range(len(text) - span + 1)):
            word = window[: shape[0]] + window[-shape[2] :]
            seen[min(word, reverse_complement(word))] += "N" not in window
    words = word_counts.count_words(backend, padded, np.zeros_like(padded.clear), np.array([shape]))
    (((_, number, excess),),) = word_counts.best_words(backend, words, 2, np.full(4, -2.0), 1)
    ((word, count),) = seen.most_common(1)
    assert number == int("".join(str("ACGT".index(letter)) for letter in word), 4)
    assert excess == pytest.approx(count - 2 * seen.total() / 4 ** len(word))


def test_copies_are_found_on_either_strand_and_nothing_else_is():
    rng = np.random.default_rng(0)
    text, other = samples.random_text(rng, 3000), samples.random_text(rng, 3000)
    relative = reverse_complement(samples.mutated(rng, text[100:400], 15))
    is_copy = find_copies(samples.as_sequences([text, other + relative]))
    assert not is_copy[:5990].any()
    assert is_copy[6020:6280].all()


@pytest.mark.parametrize(
    ("starts", "text"),
    [
        ([44, 45, 45, 46], "centre +0"),
        ([30, 35, 55, 60], "centre -10 to +10"),
        ([3, 4, 4, 5], "start +9"),
        ([80, 80, 80, 80], "end -15"),
        ([0, 5, 85, 90], "ends"),
        ([15, 15, 75, 75], ""),
    ],
)
def test_centre_is_said_only_of_central_sites(starts, text):
    starts = np.array(starts)
    assert where_sites_gather(starts, starts + 10, np.full(4, 100), "centre") == text


def test_records_go_in_the_order_of_their_checksums():
    sequences = samples.as_sequences(samples.untidy_texts(np.random.default_rng(0), 200, 40))
    rows = [row.tobytes() for row in np.split(sequences.codes, sequences.starts[1:-1])]
    expected = sorted(range(len(rows)), key=lambda at: (zlib.crc32(rows[at]), rows[at]))
    assert ContentOrder.of(sequences).records.tolist() == expected
