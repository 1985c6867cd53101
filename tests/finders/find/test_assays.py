"""Inputs in the shapes that assays give: centred windows, short reads, primers and controls."""

import numpy as np
import pytest

from gpumotif.masking.transposons import is_in_long_repeat
from gpumotif.model.sites import Places
from tests import samples
from tests.finders.find.helpers import find, holds, significant, spells
from tests.reference.words import reverse_complement

CODES = {"N": "ACGT", "D": "AGT", "R": "AG", "H": "ACT", "S": "CG"}


def instance(rng, word):
    return "".join(rng.choice(list(CODES.get(symbol, symbol))) for symbol in word)


def windows(rng, word, count, length, at):
    texts = (samples.random_text(rng, length) for _ in range(count))
    return [text[:at] + instance(rng, word) + text[at + len(word) :] for text in texts]


def reads(rng, word, count, length, share, gc=0.5):
    shares = np.array([1 - gc, gc, gc, 1 - gc]) / 2
    texts = [samples.random_text(rng, length, shares=shares) for _ in range(count)]
    return [
        samples.with_insert(rng, text, instance(rng, word)) if index < share * count else text
        for index, text in enumerate(texts)
    ]


@pytest.mark.parametrize(
    ("word", "length"),
    [
        ("GATC", 27),
        ("CCGG", 41),
        ("GAATTC", 27),
        ("GANTC", 21),
        ("AACNNNNNNGTGC", 27),
        ("GCANNNNNNNNTGCT", 41),
        ("TGACGCATTC", 100),
        ("CCTAGGTACG", 200),
    ],
)
def test_a_motif_at_the_centre_of_every_window(word, length):
    texts = windows(np.random.default_rng(length), word, 400, length, (length - len(word)) // 2)
    (motif,) = find(texts, motifs=1).motifs
    assert spells(motif.pattern.replace("[8,8]", "N" * 8), word)
    assert motif.support == 400
    assert motif.e_value < 1e-50
    assert motif.details["label"] == ""
    assert motif.details["position"] in ("centre +0", "centre -1")
    assert motif.details["position_bits"] > 400


def test_position_is_told_from_the_end_that_it_is_fixed_to():
    rng = np.random.default_rng(0)
    texts = [text[rng.integers(100) :] for text in windows(rng, "TATAAGGC", 200, 200, 166)]
    assert find(texts, motifs=1, strand="forward").motifs[0].details["position"] == "end -30"


def test_sites_that_lie_anywhere_get_no_position():
    texts = reads(np.random.default_rng(0), "TGACGCATTC", 300, 100, 0.7)
    assert find(texts, motifs=1).motifs[0].details["position"] == ""


def test_a_degenerate_motif_in_rna():
    texts = [it.replace("T", "U") for it in windows(np.random.default_rng(0), "DRACH", 600, 45, 20)]
    (motif,) = find(texts, motifs=1).motifs
    assert (motif.pattern, motif.support) == ("DRACH", 600)
    assert motif.e_value < 1e-50


@pytest.mark.parametrize(
    ("word", "count", "length", "share"),
    [
        ("CACGTG", 400, 14, 0.5),
        ("CACGTG", 400, 14, 1),
        ("CACGTG", 1000, 14, 0.3),
        ("CACGTG", 400, 40, 0.5),
        ("GATAAG", 500, 20, 0.4),
        ("TGACTCA", 400, 14, 0.5),
        ("GGAAT", 600, 16, 0.6),
    ],
)
def test_every_copy_in_short_reads_is_a_site(word, count, length, share):
    texts = reads(np.random.default_rng(count + length), word, count, length, share)
    (motif,) = find(texts, motifs=1).motifs
    assert spells(motif.pattern.replace("S", "C"), word)
    assert motif.e_value < 1e-20
    with_copy = sum(holds(text, word) for text in texts)
    assert motif.details["position"] == ""
    assert with_copy <= motif.support <= 1.1 * with_copy


@pytest.mark.parametrize(("flank", "count"), [(8, 1000), (8, 400), (23, 400)])
@pytest.mark.parametrize("has_control", [False, True])
def test_primers_are_named_and_come_last(flank, count, has_control):
    rng = np.random.default_rng(flank + count)
    left, right = (samples.random_text(rng, flank) for _ in range(2))
    texts, unselected = (
        [left + read + right for read in reads(rng, "TGACGCATTC", count, 20, share)]
        for share in (0.4, 0)
    )
    result = find(texts, control=unselected if has_control else None)
    pattern, *ends = significant(result, below=1e-6)
    assert spells(pattern, "TGACGCATTC")
    assert ends == ([] if has_control else [left, right])
    assert [it.pattern for it in result.motifs if it.details["label"] == "constant end"] == ends
    assert result.motifs[0].support == pytest.approx(0.4 * count, rel=0.03)
    assert any(f"begin with {left}" in note for note in result.notes)
    assert any(f"end with {right}" in note for note in result.notes)


@pytest.mark.parametrize(("ours", "theirs"), [(0.65, 0.4), (0.35, 0.6)])
@pytest.mark.parametrize("share", [0, 0.2])
def test_a_control_of_other_gc_content(ours, theirs, share):
    rng = np.random.default_rng(0)
    texts = reads(rng, "TGACGCATTC", 400, 100, share, ours)
    result = find(texts, control=reads(rng, "", 400, 100, 0, theirs))
    assert [spells(it, "TGACGCATTC") for it in significant(result)] == [True] * bool(share)
    assert any("% GC and the control" in note for note in result.notes)


def test_the_background_is_named_in_the_notes_and_the_report(tmp_path):
    texts = reads(np.random.default_rng(0), "TGACGCATTC", 50, 60, 1)
    result = find(texts, motifs=1, output=tmp_path)
    said = "the background is a Markov chain of order 0 from the input"
    assert said in result.notes
    assert said in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_composition_that_differs_between_the_strands_is_no_motif():
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, 100, shares=[0.15, 0.2, 0.3, 0.35]) for _ in range(1000)]
    assert not significant(find(texts, motifs=1))


def test_a_column_of_ambiguous_letters_splits_the_motif():
    rng = np.random.default_rng(0)
    texts = [
        samples.with_insert(rng, samples.random_text(rng, 60), "TGACGNATTCGG") for _ in range(30)
    ]
    assert holds(significant(find(texts))[0], "ATTCGG")


def test_masked_sequences_are_not_called_duplicates():
    rng = np.random.default_rng(0)
    result = find([samples.random_text(rng, 60).lower() for _ in range(10)], mask_lowercase=True)
    assert any("every letter is masked" in note for note in result.notes)
    assert not any("duplicated" in note for note in result.notes)


@pytest.mark.parametrize("unit", ["TG", "CA", "T"])
def test_a_repeat_that_is_all_there_is_comes_first_with_its_label(unit):
    texts = reads(np.random.default_rng(0), unit * (16 // len(unit)), 300, 60, 0.7)
    motif = find(texts, strand="forward", motifs=1).motifs[0]
    assert unit * 3 in motif.pattern
    assert motif.details["label"] == "simple repeat"
    assert motif.e_value < 1e-6


def test_a_family_of_long_repeats_is_labelled_and_ranked_last():
    rng = np.random.default_rng(0)
    texts, element = reads(rng, "TGACGCATTC", 300, 200, 0.3), samples.random_text(rng, 150)
    copies = (samples.mutated(rng, element, 35) for _ in range(60))
    texts[-60:] = [samples.with_insert(rng, texts[-1 - at], it) for at, it in enumerate(copies)]
    texts[-30:] = map(reverse_complement, texts[-30:])
    first, *others = find(texts).motifs
    assert holds(first.pattern, "TGACGCATTC")
    assert all(it.details["label"] == "long repeat" for it in others if it.e_value < 1e-6)


@pytest.mark.parametrize(("width", "is_repeat"), [(30, True), (18, False)])
def test_a_few_sites_that_are_more_alike_than_a_protein_needs_are_a_repeat(width, is_repeat):
    """Their sequences end with them, as windows often cut a transposon, so no flank can show it."""
    rng = np.random.default_rng(0)
    piece = samples.random_text(rng, width)
    copies = ["G" + piece + "A", "CCCCCCCC" + piece, piece + "TTTTTTTTTTTT"]
    sequences = samples.as_sequences(copies + [samples.random_text(rng, 90) for _ in range(20)])
    starts = sequences.starts[:3] + np.array([1, 8, 0])
    sites = Places.of(starts[:, None], [width], np.zeros(3, bool))
    assert is_in_long_repeat(sequences, sites) == is_repeat
