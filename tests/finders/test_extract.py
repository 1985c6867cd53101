import numpy as np
import pytest

import gpumotif
from gpumotif.finders import extract
from gpumotif.model.pattern import Pattern
from tests import samples
from tests.finders.find.helpers import holds, made
from tests.reference.words import reverse_complement


@pytest.mark.parametrize(
    ("length", "template"), [((10, 30), "4-6:0[1,22]4-6:0"), ((34, 51), "4-6:0[9,43]4-6:0")]
)
def test_extract_formulates_the_templates_of_the_thesis(length, template):
    assert str(extract.formulate(length, (4, 6), 0)) == template


def test_extract_assembles_three_boxes():
    planted = "ACGACGGCCT[4,18]TGCTCCTAGTGG[4,18]AAAGAGAGCCGGTA"
    dataset = made(
        planted, count=60, sequence_length=300, probability=1, mismatches=1, repeat_probability=0.25
    )
    result = gpumotif.extract(dataset.sequences, device="cpu")
    (motif,) = result.motifs
    assert Pattern.parse(motif.pattern).boxes in (
        Pattern.parse(planted).boxes,
        tuple(map(reverse_complement, Pattern.parse(planted).boxes[::-1])),
    )
    assert gpumotif.evaluate(result, dataset.motifs[0], boxes_only=True)["nPC"] > 0.9
    assert any(holds(pattern, "GCTCCTAG") for pattern in result.summary["assembled"])


def test_extract_returns_two_motifs_and_warns_of_chance():
    dataset = made(
        ("CATCCGCCTT[4,9]AGTTTTCATGA", "GGTGCCCGTGT[4,9]TTCCCAGTG"),
        count=40,
        sequence_length=400,
        probability=1,
    )
    result = gpumotif.extract(dataset.sequences, quorum=0.3, device="cpu")
    assert [
        sum(holds(motif.pattern, word) for motif in result.motifs)
        for word in ("CATCCGCCTT", "GGTGCCCGTGT")
    ] == [1, 1]
    assert any("by chance" in note for note in result.notes)


def test_boxes_with_two_errors_each():
    planted = "ACGTCAGGCT[4,18]TGCTCCTAGTG"
    dataset = made(planted, count=100, sequence_length=1000, probability=0.9, mismatches=2)
    result = gpumotif.extract(dataset.sequences, motifs=1, device="cpu")
    assert gpumotif.evaluate(result, dataset.motifs[0], boxes_only=True)["nPC"] > 0.7


def test_distant_boxes_are_one_motif():
    fasta = samples.DATA / "reports" / "distant_boxes" / "promoters.fa"
    (motif,) = gpumotif.extract(fasta, length=(10, 200), device="cpu").motifs
    assert (motif.pattern, motif.support) == ("TTTTGGAGTC[60,70]GGCGGCTAAT", 30)
    assert motif.details["seeds"] == "fragments"


def with_boxes(seed, boxes, gaps):
    """25 sequences, and the least and the greatest of each gap in them."""
    rng = np.random.default_rng(seed)
    lengths = np.array([rng.integers(least, most + 1, 25) for least, most in gaps]).T
    texts = []
    for own in lengths:
        site = "".join(
            box + samples.random_text(rng, gap) for box, gap in zip(boxes, [*own, 0], strict=True)
        )
        before = rng.integers(5, 60)
        texts.append(
            samples.random_text(rng, before) + site + samples.random_text(rng, 70 - before)
        )
    return texts, list(zip(lengths.min(axis=0), lengths.max(axis=0), strict=True))


BOXES = ("TGGCACGATC", "CCGTATGACG", "GATTCGGCAT")


@pytest.mark.parametrize("gaps", [[(10, 185)], [(190, 200), (50, 60)], [(300, 305)]], ids=str)
def test_long_and_wide_gaps_keep_their_ranges(gaps, tmp_path):
    boxes = BOXES[: len(gaps) + 1]
    texts, seen = with_boxes(0, boxes, gaps)
    texts[0] = texts[0].replace(boxes[0], boxes[0] + "N")[:-1]  # a long gap may hold any letter
    length = 10, gaps[0][1] + 20
    options = {"strand": "forward", "motifs": 1, "device": "cpu", "output": tmp_path}
    (motif,) = gpumotif.extract(texts, length=length, conserved=(5, 5), **options).motifs
    pattern = Pattern.parse(motif.pattern)
    assert (pattern.boxes, motif.support) == (boxes, 25)
    np.testing.assert_allclose([(gap[0], gap[-1]) for gap in pattern.gaps], seen, atol=1)
    for stored in (tmp_path, tmp_path / "motifs.meme"):
        (scanned,) = gpumotif.scan(texts[1:], motif=stored, p_value=1e-9, device="cpu").motifs
        assert scanned.support == 24


def test_a_range_grows_across_unused_lengths_and_past_the_guess():
    rng = np.random.default_rng(0)
    texts = [
        samples.random_text(rng, 5 + 3 * at)
        + BOXES[0]
        + samples.random_text(rng, gap)
        + BOXES[1]
        + samples.random_text(rng, 70 - 3 * at)
        for at, gap in enumerate([44, 45, 46, 47, 48, 49] * 3 + [53, 54])
    ]
    (motif,) = gpumotif.extract(texts, strand="forward", motifs=1, device="cpu").motifs
    assert motif.pattern == f"{BOXES[0]}[44,54]{BOXES[1]}"


def test_no_blank_box_stands_in_for_a_position():
    rng = np.random.default_rng(0)
    texts = [
        samples.random_text(rng, 20)
        + BOXES[0]
        + samples.random_text(rng, 60 + at % 3)
        + BOXES[1]
        + samples.random_text(rng, 200)
        for at in range(12)
    ]
    texts = [text[at % 4 :] for at, text in enumerate(texts)]
    options = {"strand": "forward", "conserved": (5, 5), "motifs": 1, "device": "cpu"}
    (motif,) = gpumotif.extract(texts, length=(10, 220), **options).motifs
    assert Pattern.parse(motif.pattern).boxes == BOXES[:2]


def test_motifs_that_keep_no_order_are_not_joined():
    rng = np.random.default_rng(0)
    texts = []
    for _ in range(40):
        first, second = rng.permutation(BOXES[:2])
        left, between, right = (samples.random_text(rng, rng.integers(5, 120)) for _ in range(3))
        texts.append(left + first + between + second + right)
    result = gpumotif.extract(
        texts, length=(10, 200), conserved=(5, 5), strand="forward", device="cpu"
    )
    assert sorted((it.pattern, it.support) for it in result.motifs) == [
        (it, 40) for it in sorted(BOXES[:2])
    ]


def test_a_motif_that_no_fragment_led_to_says_so():
    dataset = made(count=60, sequence_length=60, probability=0.5)
    result = gpumotif.extract(dataset.sequences, quorum=1.0, motifs=1, device="cpu")
    assert result.motifs[0].details["seeds"] == "words"
    assert any("no fragment led to m1" in note for note in result.notes)


def test_a_transposon_in_a_few_sequences_is_left_out():
    rng = np.random.default_rng(0)
    element = samples.random_text(rng, 120)
    texts = [samples.random_text(rng, 200) for _ in range(40)]
    texts[:12] = [
        text[:40] + samples.mutated(rng, element, 24) + text[:-41:-1] for text in texts[:12]
    ]
    assert "long repeat" in [
        it.details["label"] for it in gpumotif.find(texts, device="cpu").motifs
    ]
    result = gpumotif.extract(texts, device="cpu")
    assert not [motif for motif in result.motifs if motif.e_value < 0.05]
    assert any("left out 1 repeat" in note for note in result.notes)


@pytest.mark.card
def test_distant_boxes_are_the_same_on_a_gpu():
    texts, _ = with_boxes(1, BOXES[:2], [(50, 52)])
    ours, theirs = (
        gpumotif.extract(
            texts[:8], length=(60, 72), conserved=(5, 5), motifs=1, strand="forward", device=it
        )
        for it in ("cpu", "cuda")
    )
    assert samples.essence(ours) == samples.essence(theirs)
    assert Pattern.parse(ours.motifs[0].pattern).gaps[0][0] > 47
