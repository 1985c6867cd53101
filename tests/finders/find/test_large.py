"""The shortcuts that large inputs take. Their thresholds are lowered here, so that small inputs take them."""

import collections

import numpy as np
import pytest

from gpumotif.compute import word_counts
from gpumotif.compute.backend import CPU
from gpumotif.compute.mixture import expect
from gpumotif.compute.nucleotide_em import WordCounts
from gpumotif.compute.refinement import refine
from gpumotif.compute.refinement.maximize import Scratch, maximize
from gpumotif.discovery import effort
from gpumotif.masking import transposons
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.threads import allowing
from gpumotif.seeds.words import box_of
from tests import samples
from tests.finders.find.helpers import MOTIF, find, holds, made, packed_em
from tests.reference.words import reverse_complement

SHAPES = np.array([[3, 0, 2, 0], [3, 0, 3, 33], [3, 7, 3, 0], [4, 0, 4, 0]])


@pytest.fixture
def as_large(monkeypatch):
    monkeypatch.setattr(effort, "LARGE_INPUT", 1_000)
    monkeypatch.setattr(effort, "LETTERS_FOR_LONG_WORDS", 1_000)
    monkeypatch.setattr(effort, "SAMPLED_LETTERS", 500)
    monkeypatch.setattr("gpumotif.model.threads.LETTERS_PER_THREAD", 1_000)


def seed_of(word, em):
    return MotifModel([box_of(np.array(["ACGT".index(it) for it in word]), em.frequencies)])


@pytest.mark.usefixtures("as_large")
@pytest.mark.parametrize("pattern", ["TTGACA[15,19]TATAAT", "AGGTCA[1,4]AGGTCA"])
def test_a_shape_is_found_on_a_sample(pattern):
    result = find(made(pattern, reverse_probability=0).sequences, strand="forward", motifs=1)
    assert result.motifs[0].pattern == pattern
    assert result.motifs[0].support == pytest.approx(160, abs=5)


@pytest.mark.usefixtures("as_large")
def test_a_rare_motif_is_found_after_a_common_one_has_left_the_counts():
    rng = np.random.default_rng(0)
    rare = "CCTAGGTACGTC"
    texts = list(made(count=3000, probability=0.05).sequences.values())
    texts[-25:] = [samples.with_insert(rng, text, rare) for text in texts[-25:]]
    common, second = find(texts, motifs=2).motifs
    assert holds(common.pattern)
    assert holds(second.pattern, rare)


@pytest.mark.usefixtures("as_large")
@pytest.mark.parametrize("has_control", [False, True])
def test_threads_that_share_an_operation_give_one_result(has_control):
    control = made(probability=0.01, seed=1).sequences if has_control else None
    sequences = made(mismatches=1).sequences
    one, three = (find(sequences, control=control, motifs=2, threads=it) for it in (1, 3))
    assert holds(one.motifs[0].pattern, MOTIF[2:-2])
    assert samples.essence(one) == samples.essence(three)


@pytest.mark.usefixtures("as_large")
@pytest.mark.card
def test_a_gpu_takes_the_same_shortcuts(monkeypatch):
    monkeypatch.setattr(effort, "NUCLEOTIDE_SEEDS", effort.SeedBudget(1, 7, 7))
    monkeypatch.setattr(effort, "LONG_WORD_HALVES", (5, 3))
    monkeypatch.setattr(effort, "DYAD_SPACERS", range(1, 3))
    sequences = made(count=60, sequence_length=40, probability=0.8).sequences
    on_cpu, on_gpu = (find(sequences, motifs=1, device=it) for it in ("cpu", "cuda"))
    assert holds(on_cpu.motifs[0].pattern)
    assert samples.essence(on_cpu) == samples.essence(on_gpu)


@pytest.mark.usefixtures("as_large")
def test_a_sample_gives_the_strong_words_and_the_whole_count_the_rest(monkeypatch):
    monkeypatch.setattr(effort, "LETTERS_TO_COUNT_A_SAMPLE", 1_000)
    monkeypatch.setattr(effort, "SAMPLED_LETTERS", 20_000)
    counted = []
    count = WordCounts.of
    monkeypatch.setattr(
        WordCounts, "of", lambda *it: counted.append(len(it[1].codes)) or count(*it)
    )
    rng = np.random.default_rng(0)
    rare = "CCTAGGTACGTC"
    texts = list(made(count=3000).sequences.values())
    texts[-25:] = [samples.with_insert(rng, text, rare) for text in texts[-25:]]
    common, second = find(texts, motifs=2).motifs
    assert holds(common.pattern)
    assert holds(second.pattern, rare)
    assert [letters > 200_000 for letters in counted] == [False, False, True]


def test_updated_word_counts_are_those_of_a_fresh_count(backend):
    rng = np.random.default_rng(0)
    texts = samples.untidy_texts(rng, 20, 150)
    first = packed_em(texts, True)
    counts = WordCounts.of(backend, first.padded, SHAPES)
    before = counts.words.places.copy()
    for _ in range(2):
        texts = [samples.with_insert(rng, text, "N" * min(len(text), 5)) for text in texts]
        later = packed_em(texts, True)
        counts.update(backend, later.padded.clear)
    padded = later.padded._replace(context=first.padded.context)
    fresh = word_counts.count_words(CPU, padded, np.zeros_like(padded.clear), SHAPES)
    np.testing.assert_array_equal(counts.words.tallies, fresh.tallies)
    np.testing.assert_array_equal(counts.words.places, fresh.places)
    assert (fresh.places < before).all()


def test_a_sample_counts_as_the_whole_would_if_the_rest_had_no_weight():
    texts = samples.untidy_texts(np.random.default_rng(0), 30, 80)
    chosen = np.isin(np.arange(30), [0, 3, 4, 17, 29])
    em = packed_em(texts, True, weights=1.0 * chosen)
    models = em.pack([seed_of("TGAC", em), seed_of("AACGT", em).as_seed(is_zoops=False)])
    whole = expect(CPU, em.padded, models)
    sample = expect(CPU, em.padded.sample(chosen), models)
    assert whole.totals.all()
    np.testing.assert_array_equal(sample.totals, whole.totals)
    np.testing.assert_array_equal(sample.starts, whole.starts)
    # The margins' outer columns reach into whichever sequence comes next.
    np.testing.assert_array_equal(sample.letters[:, 0, 3:9], whole.letters[:, 0, 3:9])


@pytest.mark.parametrize("stride", [2, 3, 4])
def test_a_sample_does_not_keep_step_with_the_input(stride):
    em = packed_em(["ACGTA"] * 401, True, weights=np.arange(401) % stride / stride)
    sample = em.sample(stride)
    assert sample.scale == pytest.approx(stride, rel=0.02)
    assert sample.padded.weights.mean() == pytest.approx(em.padded.weights.mean(), rel=0.25)


def test_a_settled_model_is_what_every_step_would_make_it(backend):
    em = packed_em(list(made(count=40, sequence_length=40).sequences.values()), True)
    seeds = em.pack([seed_of(word, em) for word in (MOTIF, MOTIF[:5], "ACGTA")])
    models = seeds.take(slice(None))
    bounds = []
    for step in range(14):
        statistics = expect(CPU, em.padded, models)
        maximize(models, statistics, *em.priors, step < 13, Scratch.of(em.padded.offsets))
        bounds.append(models.log_bayes_factor.copy())
    assert bounds[9][0] == bounds[-1][0] != bounds[0][0]
    for ours, plain in zip(
        refine(backend, em.padded, seeds, em.priors, 14, True), models, strict=True
    ):
        np.testing.assert_array_equal(ours, plain)


@pytest.mark.usefixtures("as_large")
def test_the_stretches_of_a_family_are_those_that_its_words_cover():
    rng = np.random.default_rng(0)
    element = samples.random_text(rng, 80)
    copies = [samples.mutated(rng, element, 4) for _ in range(8)]
    copies[5] = reverse_complement(copies[5])
    text = "N".join(samples.random_text(rng, 300) + it for it in copies) + "N"
    codes = samples.as_sequences([text]).codes[:-1]
    length = 9
    words = [text[at : at + length] for at in range(len(text))]
    words = [None if "N" in it else min(it, reverse_complement(it)) for it in words]
    seen = collections.Counter(filter(None, words[:1200]))
    in_word = np.convolve([seen[it] > 1 for it in words], np.ones(length))[: len(text)] > 0
    expected = in_word & (np.convolve(in_word, np.ones(50))[: len(text)] >= 25)

    table = transposons._recurring_words(codes, np.arange(len(codes)) < 1200, length)
    with allowing(3):
        np.testing.assert_array_equal(transposons._dense_with(table, codes, length, 50), expected)
    assert expected[5 * 381 :][:381].any()
