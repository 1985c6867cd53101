import numpy as np
import pytest

import gpumotif
from gpumotif.compute.cpu.complexity import find_copies
from gpumotif.finders import extract
from gpumotif.finders.discover import judges, refine
from gpumotif.model.pattern import Pattern
from tests import samples
from tests.reference.words import reverse_complement

MOTIF = "TGACGCATGG"


def made(motif=MOTIF, **options):
    (dataset,) = gpumotif.generate(
        **{
            "count": 400,
            "sequence_length": 80,
            "probability": 0.4,
            "reverse_probability": 0.5,
            **options,
        },
        motif=motif,
    )
    return dataset


def find(sequences, **options):
    return gpumotif.find(sequences, **{"device": "cpu", "threads": 1, **options})


def significant(result):
    return [motif.pattern for motif in result.motifs if motif.e_value < 0.05]


def holds(pattern, word=MOTIF):
    return word in pattern or reverse_complement(word) in pattern


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(judges, "_NULL_SEARCHES", 3)
    monkeypatch.setattr(refine, "_MOST_SEEDS", 16)


def test_a_motif_is_found_once_with_its_sites():
    dataset = made(mismatches=1, mutation="variable")
    result = find(dataset.sequences, known={"other": "CCCCGGGAAA", "ours": MOTIF})
    (pattern,) = significant(result)
    assert holds(pattern)
    assert result.motifs[0].details["known"] == f"ours {MOTIF}"
    assert gpumotif.evaluate(result, dataset.motifs[0])["nCC"] > 0.8


def test_a_variable_gap_is_modelled():
    result = find(
        made("TTGACA[15,19]TATAAT", reverse_probability=0).sequences, strand="forward", motifs=1
    )
    assert result.motifs[0].pattern == "TTGACA[15,19]TATAAT"


@pytest.mark.usefixtures("quick")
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
    assert holds(find(texts, motifs=2).motifs[0].pattern)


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


@pytest.mark.usefixtures("quick")
def test_duplicates_are_named_and_make_nothing_significant():
    texts = list(made(count=8, sequence_length=200, probability=0).sequences.values())
    result = find([*texts, *(text[30:] for text in texts), *map(reverse_complement, texts)])
    assert not significant(result)
    assert any("16 sequences wholly or partly duplicated" in note for note in result.notes)


def test_copies_are_found_on_either_strand_and_nothing_else_is():
    rng = np.random.default_rng(0)
    text, other = samples.random_text(rng, 3000), samples.random_text(rng, 3000)
    is_copy = find_copies(
        samples.as_sequences([text, other + reverse_complement(text[100:400])]).codes
    )
    assert not is_copy[:5995].any()
    assert is_copy[6020:6280].all()


@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize("shape", ["one long", "two", "masked"])
def test_odd_inputs(shape):
    texts = list(made(count=30, sequence_length=150, probability=1).sequences.values())
    inputs = {
        "one long": ["".join(texts)],
        "two": ["".join(texts[:15]), "".join(texts[15:])],
        "masked": [*("N" * 400 + text + "NNNAC" * 40 for text in texts), "N" * 99],
    }
    assert holds(significant(find(inputs[shape], motifs=1))[0])


@pytest.mark.usefixtures("quick")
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


def test_threads_and_devices_give_one_result(monkeypatch):
    monkeypatch.setattr(judges, "_NULL_SEARCHES", 2)
    monkeypatch.setattr(refine, "_MOST_SEEDS", 4)
    texts = made(
        "TGACGC[2,4]GGATCA", count=3, sequence_length=150, probability=1, repeat_probability=0.7
    ).sequences
    first, *others = (
        samples.essence(find(texts, motifs=1, **options))
        for options in ({}, {"threads": 3}, {"device": "cuda"})
    )
    assert first
    assert others == [first, first]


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
