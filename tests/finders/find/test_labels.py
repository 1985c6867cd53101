"""A control or scores: what they teach `find`, and how its motifs are tested against them."""

import numpy as np
import pytest

from gpumotif.discovery.joint.labels import best_scoring, labels_of_scores
from gpumotif.masking.lengths import lengths_differ, piece_bounds, tiled
from tests import samples
from tests.finders.find.helpers import find, holds, significant, spells
from tests.finders.find.test_assays import reads

SHARED = "CCACTAGGGGGC"
TELLING = "TGACGCAT"


def with_word(rng, texts, word, shares):
    """At its start, so that it spoils nothing else."""
    chosen = rng.random(len(texts)) < shares
    return [
        (word if it else samples.random_text(rng, len(word))) + text
        for it, text in zip(chosen, texts, strict=True)
    ]


def test_labels_follow_the_order_alone_and_keep_ties():
    scores = np.array([5.0, 1, 1, np.inf, -3] * 40)
    labels = labels_of_scores(scores)
    assert np.array_equal(labels, labels_of_scores(np.arctan(scores)))
    assert labels[3] > labels[0] > labels[1] == labels[2] > labels[4]
    assert best_scoring(labels).sum() == 160


def test_the_control_chooses_the_motif():
    rng = np.random.default_rng(0)
    texts = with_word(rng, reads(rng, SHARED, 300, 60, 1), TELLING, 0.25)
    control = with_word(rng, reads(rng, SHARED, 300, 60, 1), TELLING, 0)
    assert holds(find(texts, motifs=1).motifs[0].pattern, SHARED)
    result = find(texts, control=control)
    first = result.motifs[0]
    assert significant(result, below=0.05) == [first.pattern]
    assert holds(first.pattern, TELLING)
    assert first.matrix.sum(axis=1) == pytest.approx(1)
    with_copy = np.mean([holds(text, TELLING) for text in texts])
    assert first.details["share"] == pytest.approx(with_copy, abs=0.02)
    assert first.details["control_share"] < 0.02
    assert first.details["fold"] > 10
    (shared,) = (it for it in result.motifs if holds(it.pattern, SHARED))
    assert shared.details["fold"] == pytest.approx(1, abs=0.05)


def test_thirty_sequences_a_side_are_enough():
    rng = np.random.default_rng(1)
    result = find(reads(rng, TELLING, 30, 100, 0.8), control=reads(rng, "", 30, 100, 0), motifs=1)
    assert [holds(it, TELLING) for it in significant(result)] == [True]


@pytest.mark.parametrize("labels", ["control", "scores"])
def test_labels_that_mean_nothing_make_few_calls(labels):
    calls = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        texts = [
            samples.with_insert(rng, samples.random_text(rng, 50), samples.mutated(rng, SHARED, 2))
            for _ in range(80)
        ]
        given = {"control": texts[40:]} if labels == "control" else {"scores": "order"}
        calls += bool(significant(find(texts[:40], motifs=1, **given), below=0.05))
    assert calls <= 2


def test_scores_teach_what_most_probes_lack():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=3000)
    texts = with_word(rng, reads(rng, SHARED, 3000, 25, 0.5), TELLING, 0.8 * (scores > 2))
    result = find(texts, scores=scores, motifs=1)
    assert [holds(it, TELLING) for it in significant(result)] == [True]
    assert result.motifs[0].details["fold"] > 10


def test_scores_that_say_nothing_leave_the_motif_as_it_was():
    rng = np.random.default_rng(0)
    texts = reads(rng, TELLING, 200, 60, 1)
    (plain,), (scored,) = (
        find(texts, motifs=1, scores=it).motifs for it in (None, rng.random(200))
    )
    assert np.array_equal(plain.matrix, scored.matrix)
    assert plain.e_value < 1e-50 < 0.05 < scored.e_value


def test_a_control_and_scores_together():
    rng = np.random.default_rng(0)
    texts = reads(rng, TELLING + "TC", 30, 60, 1)
    result = find(texts, control=reads(rng, "", 30, 60, 0), scores="order")
    assert [spells(it, TELLING + "TC") for it in significant(result)] == [True]


@pytest.mark.card
def test_threads_and_devices_give_one_result():
    rng = np.random.default_rng(0)
    texts = reads(rng, SHARED, 12, 20, 1)
    options = {"control": reads(rng, "", 12, 20, 0), "motifs": 1}
    expected = samples.essence(find(texts, **options))
    assert expected
    assert samples.essence(find(texts, threads=3, **options)) == expected
    assert samples.essence(find(texts, device="cuda", **options)) == expected


@pytest.mark.parametrize(
    "given",
    [
        {"control": ["N" * 60] * 5},
        {"control": ["ACG"]},
        {"control": ["ACGTTGCA" * 4, ""]},
        {"scores": [1] + [0] * 29},
        {"scores": [0] + [1] * 29},
    ],
)
def test_labels_that_can_tell_nothing(given):
    result = find(samples.planted(0, TELLING, 0, 30, 60), **given)
    assert any(holds(it.pattern, TELLING) for it in result.motifs)
    assert not significant(result)
    assert any("only enough letters" in it for it in result.notes) == ("control" in given)


def test_a_cut_control_has_the_inputs_lengths_and_its_own_letters():
    control = samples.as_sequences(["A" * 1000, "", "C" * 35, "G" * 165])
    ours = samples.as_sequences(["T" * 10, "T" * 30] * 20)
    cut = tiled(control, ours.lengths, 10**6, seed=0)
    assert lengths_differ(ours, control)
    assert not lengths_differ(ours, cut)
    assert set(cut.lengths) == {10, 30}
    assert cut.letter_counts() == pytest.approx([1000, 35, 165, 0], abs=30)
    assert 100 <= tiled(control, ours.lengths, 100, seed=0).lengths.sum() < 130


def test_pieces_tile_the_long_sequences():
    sequences = samples.as_sequences(["A" * 25, "", "C" * 30, "G" * 103])
    starts, lengths = piece_bounds(sequences, longest=30, piece=25)
    # The last sequence has its cuts 4 further on.
    assert lengths.tolist() == [25, 30, 29, 26, 26, 22]
    assert sequences.stretches(starts, lengths).letter_counts().tolist() == [25, 30, 103, 0]


def test_the_seed_draws_the_control_and_leaves_the_gaps_alone():
    rng = np.random.default_rng(0)
    texts = reads(rng, TELLING, 30, 60, 1)
    control = reads(rng, TELLING, 4000, 60, 0.2)
    firsts = [find(texts, control=control, motifs=1, seed=it).motifs[0] for it in (0, 2**40)]
    assert all(holds(it.pattern, TELLING) for it in firsts)
    assert firsts[0].details["control_share"] != firsts[1].details["control_share"]
