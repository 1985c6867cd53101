from dataclasses import replace

import numpy as np
import pytest

import gpumotif
from gpumotif.discovery import effort
from gpumotif.discovery.family import DiscoveryOptions
from gpumotif.discovery.nucleotide import family
from gpumotif.finders.find import find_motifs
from gpumotif.masking.together import prepare
from gpumotif.masking.transposons import is_in_long_repeat
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.sites import Places
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from tests import samples
from tests.finders.find.helpers import MOTIF, find, holds, made, significant
from tests.reference.words import reverse_complement


def test_a_motif_is_found_once_with_its_sites():
    dataset = made(mismatches=1, mutation="variable")
    result = find(dataset.sequences, known={"other": "CCCCGGGAAA", "ours": MOTIF})
    (pattern,) = significant(result)
    assert holds(pattern)
    assert result.motifs[0].details["known"] == f"ours {MOTIF}"
    assert gpumotif.evaluate(result, dataset.motifs[0])["nCC"] > 0.8


@pytest.mark.parametrize(("weights", "word"), [((1, 0.02), MOTIF), ((0.02, 1), "CCGTTAAGCA")])
def test_the_heavier_sequences_decide_the_motif(weights, word):
    rng = np.random.default_rng(0)
    texts = [
        samples.with_insert(rng, samples.random_text(rng, 60), planted)
        for planted in np.repeat([MOTIF, "CCGTTAAGCA"], 40)
    ]
    stranded = StrandedSequences(samples.as_sequences(texts), both_strands=False)
    options = DiscoveryOptions(fewest=1, most=1)
    (motif,), _ = find_motifs(
        prepare(stranded, print, weights=np.repeat(weights, 40)), Runner(), options
    )
    assert word in motif.pattern


def test_a_variable_gap_is_modelled():
    result = find(
        made("TTGACA[15,19]TATAAT", reverse_probability=0).sequences, strand="forward", motifs=1
    )
    assert result.motifs[0].pattern == "TTGACA[15,19]TATAAT"


def test_the_planted_challenge_is_solved():
    dataset = made(
        "GATCCGTAAGCTGAC",
        count=20,
        sequence_length=600,
        probability=1,
        mismatches=4,
        reverse_probability=0,
    )
    assert (
        gpumotif.evaluate(find(dataset.sequences, motifs=1, strand="forward"), dataset.motifs[0])[
            "nPPV"
        ]
        > 0.6
    )


@pytest.mark.parametrize("repeat", ["GA" * 12, "A" * 20, "CAG" * 8])
def test_repeats_do_not_outrank_the_motif(repeat):
    rng = np.random.default_rng(0)
    texts = [
        text
        + samples.with_insert(rng, samples.random_text(rng, 60), samples.mutated(rng, repeat, 1))
        for text in made(probability=0.2).sequences.values()
    ]
    first, *others = find(texts).motifs
    assert holds(first.pattern)
    assert first.details["label"] == ""
    assert all(it.details["label"] == "simple repeat" for it in others if it.e_value < 1e-6)


def test_gc_content_is_no_motif():
    rng = np.random.default_rng(0)
    assert not significant(
        find(
            [
                samples.random_text(rng, 100, shares=[0.5 - gc, gc, gc, 0.5 - gc])
                for gc in rng.uniform(0.12, 0.38, 600)
            ]
        )
    )


def test_duplicates_are_named_and_make_nothing_significant():
    texts = list(made(count=8, sequence_length=200, probability=0).sequences.values())
    result = find([*texts, *(text[30:] for text in texts), *map(reverse_complement, texts)])
    assert not significant(result)
    assert any("16 sequences wholly or partly duplicated" in note for note in result.notes)


@pytest.mark.parametrize("shape", ["one long", "two", "masked"])
def test_odd_inputs(shape):
    texts = list(made(count=30, sequence_length=150, probability=1).sequences.values())
    inputs = {
        "one long": ["".join(texts)],
        "two": ["".join(texts[:15]), "".join(texts[15:])],
        "masked": [*("N" * 400 + text + "NNNAC" * 40 for text in texts), "N" * 99],
    }
    assert holds(significant(find(inputs[shape], motifs=1))[0])


@pytest.mark.parametrize(
    "texts", [["ACG"], ["NNNNNNNNNNNN"], ["A" * 300] * 5, ["ACGTTGCAAGCT", "TTGCA"]]
)
def test_inputs_with_nothing_to_find(texts):
    assert not significant(find(texts))


def test_what_the_control_shares_is_not_significant():
    shared = "CCTAAGTCGA"
    result = find(made((shared, MOTIF)).sequences, control=made(shared, seed=1).sequences)
    (pattern,) = significant(result)
    assert holds(pattern)


@pytest.mark.card
def test_threads_and_devices_give_one_result(monkeypatch):
    monkeypatch.setattr(
        family, "exhaustive_seeds", lambda *_: []
    )  # the engines have their own tests
    monkeypatch.setattr(effort, "NUCLEOTIDE_SEEDS", effort.SeedBudget(0, fewest=4, most=4))
    texts = made(
        "TGACGC[2,4]GGATCA", count=3, sequence_length=150, probability=1, repeat_probability=0.7
    ).sequences
    first, *others = (
        samples.essence(find(texts, motifs=1, **options))
        for options in ({}, {"threads": 3}, {"device": "cuda"})
    )
    assert first
    assert others == [first, first]


@pytest.mark.parametrize("boxes", [2, 3])
def test_boxes_with_two_errors_each(boxes):
    planted = "[4,18]".join(["GCATTCGACC", "TAGGCTAACGT", "CCATGAGTTC"][:boxes])
    dataset = made(planted, count=100, sequence_length=1000, probability=0.9, mismatches=2)
    result = find(dataset.sequences, motifs=1)
    assert gpumotif.evaluate(result, dataset.motifs[0], boxes_only=True)["nPC"] > 0.7


def test_a_rare_motif_is_found_beside_a_common_one():
    rng, rare = np.random.default_rng(0), "CCTAGGTACG"
    texts = list(made(count=8000, sequence_length=100, mismatches=1).sequences.values())
    texts[-40:] = [samples.with_insert(rng, text, rare) for text in texts[-40:]]
    common, second = find(texts, motifs=2).motifs
    assert holds(common.pattern)
    assert holds(second.pattern, rare)
    assert second.e_value < 1e-6


def test_significant_motifs_go_on_past_three():
    words = ("TGACGCATGG", "CCTAAGTCGA", "GATTACAGCC", "ACCGGTTTAC", "CTGAGGATAC")
    texts = made(words, sequence_length=150, probability=0.3).sequences
    patterns = significant(find(texts), below=1e-6)
    assert [sum(holds(pattern, word) for pattern in patterns) for word in words] == [1] * 5
    assert len(find(texts, motifs=2).motifs) == 2


def test_erasing_a_short_motif_makes_no_other():
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, 300) for _ in range(300)]
    for _ in range(6):
        texts = [samples.with_insert(rng, text, "CATG") for text in texts]
    assert significant(find(texts), below=1e-4) == ["CATG"]


def test_a_motif_with_sharp_ends_gets_few_flanks_from_few_sites():
    sets = (made(count=15, probability=1, seed=seed).sequences for seed in range(10))
    patterns = [find(texts, motifs=1).motifs[0].pattern for texts in sets]
    assert all(map(holds, patterns))
    assert np.mean([len(pattern) for pattern in patterns]) < len(MOTIF) + 1


def test_a_challenge_on_one_strand_needs_no_option():
    (dataset,) = gpumotif.generate(mismatches=4, seed=1)
    first = find(dataset.sequences, motifs=1).motifs[0]
    assert first.pattern == dataset.motifs[0].pattern
    assert np.mean([it.strand == "+" for it in first.sites]) > 0.9


@pytest.mark.parametrize("reverse_probability", [0.2, 0.8])
def test_a_motif_is_written_on_the_strand_that_most_sites_have(reverse_probability):
    (motif,) = find(made(reverse_probability=reverse_probability).sequences, motifs=1).motifs
    assert motif.pattern == (MOTIF if reverse_probability < 0.5 else reverse_complement(MOTIF))
    assert np.mean([it.strand == "+" for it in motif.sites]) > 0.7
    assert {it.text for it in motif.sites} >= {motif.pattern}


@pytest.mark.parametrize("loop", [0, 6])
def test_a_hairpins_second_arm_is_no_evidence(loop):
    rng = np.random.default_rng(0)
    arms = [samples.random_text(rng, 60) for _ in range(30)]
    result = find([it + samples.random_text(rng, loop) + reverse_complement(it) for it in arms])
    assert not significant(result)
    assert any("30 sequences wholly or partly duplicated" in it for it in result.notes)


@pytest.mark.parametrize("finder", [gpumotif.find, gpumotif.extract])
def test_sites_across_the_cuts_of_long_sequences_are_called(finder):
    rng = np.random.default_rng(0)
    word = "TTGACGCATCTATAAG"
    texts = []
    for number in range(16):
        text = samples.random_text(rng, 4000)
        for at in (500, 1500, 1984 + number, 3500):
            text = text[:at] + word + text[at + len(word) :]
        texts.append(text)
    (motif,) = finder(texts, motifs=1, device="cpu", threads=1).motifs
    assert [it.text for it in motif.sites] == [word] * 64


@pytest.mark.parametrize("seed", [0, 1])
def test_a_partner_that_few_sites_have_is_not_given_to_the_rest(seed):
    rng = np.random.default_rng(seed)
    texts = []
    for number in range(300):
        partner = "TGTGGTTT" if number < 90 else samples.random_text(rng, 8)
        site = "CCGGAAGT" + samples.random_text(rng, 14) + partner
        texts.append(samples.with_insert(rng, samples.random_text(rng, 120), site))
    motifs = find(texts).motifs
    assert sum(it.support for it in motifs if holds(it.pattern, "CCGGAAGT")) == pytest.approx(
        300, abs=5
    )
    (with_partner,) = (it for it in motifs if holds(it.pattern, "TGTGGTTT"))
    assert 90 <= with_partner.support < 110


def test_two_factors_in_the_same_sequences_are_two_motifs():
    rng = np.random.default_rng(0)
    halves = [
        [samples.with_insert(rng, samples.random_text(rng, 30), it) for it in (MOTIF, "CCACTAGGGG")]
        for _ in range(200)
    ]
    texts = ["".join(rng.permutation(it)) for it in halves]
    assert sorted(significant(find(texts))) == ["CCACTAGGGG", MOTIF]


def test_a_few_diverged_members_of_a_family_are_labelled():
    rng = np.random.default_rng(0)
    element = samples.random_text(rng, 90)
    texts = [samples.random_text(rng, 150) for _ in range(60)]
    for number in range(6):
        sides = (samples.mutated(rng, it, 8) for it in (element[:33], element[57:]))
        member = next(sides) + "A" * (number % 3) + element[33:57] + next(sides)
        texts[number] = samples.with_insert(rng, texts[number], member)
    motifs = [it for it in find(texts).motifs if it.e_value < 0.05]
    assert {it.details["label"] for it in motifs} == {"long repeat"}


def test_a_long_stretch_of_one_composition_is_labelled():
    rng = np.random.default_rng(0)
    texts = list(made(count=600, probability=0.2).sequences.values())
    for number in range(0, 600, 4):
        texts[number] += samples.random_text(rng, 45, "CG" * 9 + "AT")
    first, *others = find(texts).motifs
    assert holds(first.pattern)
    assert {it.details["label"] for it in others if it.e_value < 1e-6} == {"simple repeat"}


def test_a_loose_tandem_is_a_simple_repeat():
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, 200) for _ in range(300)]
    for number in range(0, 300, 3):
        tandem = "".join(rng.choice(["CA", "TA", "CG", "TG"], 45, p=[0.4, 0.4, 0.1, 0.1]))
        texts[number] = samples.with_insert(rng, texts[number], tandem)
    motifs = [it for it in find(texts).motifs if it.e_value < 0.05]
    assert {it.details["label"] for it in motifs} == {"simple repeat"}


def test_an_old_element_is_labelled_though_indels_blur_its_flanks():
    rng = np.random.default_rng(0)
    left, core, right = (samples.random_text(rng, it) for it in (30, 28, 30))

    def decayed(flank):
        shifted = flank[rng.integers(3) :] + "AAA"
        return samples.mutated(rng, shifted[:30], 10)

    cores = [samples.mutated(rng, core, 5) for _ in range(150)]
    members = [decayed(left) + it + decayed(right) for it in cores]
    others = [samples.random_text(rng, 30) + it + samples.random_text(rng, 30) for it in cores]
    padding = [samples.random_text(rng, 90) for _ in range(300)]
    for texts, is_repeat in ((members, True), (others, False)):
        sequences = samples.as_sequences(
            [text + samples.random_text(rng, at) for at, text in enumerate(texts)] + padding
        )
        sites = Places.of(sequences.starts[:150, None] + 30, [28], np.zeros(150, bool))
        assert is_in_long_repeat(sequences, sites) == is_repeat


def test_words_that_are_only_somewhat_common_do_not_end_the_list():
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, 400) for _ in range(1500)]
    for number in range(0, 1500, 3):
        texts[number] = samples.with_insert(rng, texts[number], "GCTGA")
    for number in range(1, 1500, 50):
        texts[number] = samples.with_insert(rng, texts[number], MOTIF)
    (motif,) = find(texts, motifs=1).motifs
    assert holds(motif.pattern)


def test_a_short_word_that_is_only_somewhat_common_is_not_called():
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, 400) for _ in range(1500)]
    for number in range(0, 1500, 5):  # chance gives each 0.8 of it
        texts[number] = samples.with_insert(rng, texts[number], "GCTGA")
    assert not significant(find(texts, motifs=1), below=0.05)


def test_sites_at_two_offsets_are_no_repeat_though_two_of_them_are_homologous():
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, 45) + MOTIF + samples.random_text(rng, 45) for _ in range(16)]
    sequences = samples.as_sequences(
        [samples.mutated(rng, texts[0][1:40], 3) + texts[0][40:] + "A", *texts]
    )
    starts = sequences.starts[:-1] + np.array([44] + [45] * 16)
    sites = Places.of(starts[:, None], [len(MOTIF)], np.zeros(17, bool))
    assert is_in_long_repeat(sequences, sites.take(slice(2)))
    assert not is_in_long_repeat(sequences, sites)


def test_a_motif_gets_no_credit_for_a_better_background():
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, 100) for _ in range(20)]
    dataset = prepare(StrandedSequences(samples.as_sequences(texts), True), print).dataset
    options = DiscoveryOptions(fewest=1, most=1)
    better = family.NucleotideFamily(Runner(), options).model_background(dataset)
    worse = replace(better, em=replace(better.em, log_likelihood=better.em.log_likelihood - 30))
    model = MotifModel([np.full((6, 4), 0.25)], log_bayes_factor=-20)
    assert family._judged_against(worse, model, better).model.log_bayes_factor == -20
    assert family._judged_against(better, model, worse).model.log_bayes_factor == pytest.approx(-50)
