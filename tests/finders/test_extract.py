import pytest

import gpumotif
from gpumotif.finders import extract
from gpumotif.model.pattern import Pattern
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
