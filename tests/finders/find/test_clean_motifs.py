"""Motifs without flanks of nothing, blends or domains, and within the user's bounds."""

import numpy as np
import pytest

import gpumotif
from gpumotif.discovery.family import MotifFit
from gpumotif.discovery.nucleotide.family import NucleotideFamily
from gpumotif.masking.transposons import whole_family
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.motif_model import MotifModel, best_run
from gpumotif.model.pattern import consensus
from gpumotif.model.sites import Places
from tests import samples
from tests.finders.find.helpers import find, holds, significant, spells
from tests.finders.find.test_assays import reads
from tests.finders.find.test_protein import planted, protein
from tests.reference.words import reverse_complement

LONG = "TGACGCATTCGGAT"


@pytest.mark.parametrize("seed", range(5))
def test_the_best_run(seed):
    merits = np.random.default_rng(seed).normal(size=12)
    sums = [merits[at : at + width].sum() for width in (3, 4, 5) for at in range(13 - width)]
    assert merits[best_run(merits, 3, 5)].sum() == pytest.approx(max(sums))


@pytest.mark.parametrize(
    ("length", "widths"), [("5-8", (5, 8)), ("18-22", (18, 22)), (10, (10, 10))]
)
@pytest.mark.parametrize("has_control", [False, True])
def test_bounds_on_the_width(length, widths, has_control):
    rng = np.random.default_rng(0)
    control = reads(rng, "", 60, 80, 0) if has_control else None
    result = find(reads(rng, LONG, 60, 80, 1), length=length, control=control)
    assert all(widths[0] <= len(it.matrix) <= widths[1] for it in result.motifs)
    core = result.motifs[0].pattern.strip("NBDHV")
    assert holds(LONG, core) or holds(core, LONG)


@pytest.mark.card
def test_bounds_hold_on_a_gpu():
    texts = samples.planted(0, LONG, 0, 8, 24)
    ours, theirs = (find(texts, length="6-8", motifs=1, device=it) for it in ("cuda", "cpu"))
    assert samples.essence(ours) == samples.essence(theirs)
    assert len(ours.motifs[0].matrix) == 8


@pytest.mark.parametrize("length", ["1-3", "31-40", "9-5", "wide"])
def test_bounds_that_no_motif_can_have(length):
    with pytest.raises(gpumotif.InputError, match="length"):
        find(["ACGTACGTAC"], length=length)


def test_a_slight_lean_beside_many_sites_is_no_flank():
    rng = np.random.default_rng(0)

    def flank():
        return samples.random_text(rng, 8, shares=[0.33, 0.17, 0.17, 0.33])

    sites = (flank() + "TGACGCAT" + flank() for _ in range(3000))
    texts = [samples.with_insert(rng, samples.random_text(rng, 100), it) for it in sites]
    (motif,) = find(texts, motifs=1).motifs
    assert holds(motif.pattern, "TGACGCAT")
    assert len(motif.pattern) <= 12


def test_a_family_is_masked_beyond_the_sequences_that_have_the_motif():
    rng = np.random.default_rng(0)
    element = samples.random_text(rng, 200)
    with_site = [samples.mutated(rng, element[:120], 6) for _ in range(20)]
    other_end = [reverse_complement(samples.mutated(rng, element[60:160], 5)) for _ in range(20)]
    sequences = samples.as_sequences(with_site + other_end + reads(rng, "", 200, 100, 0))
    sites = Places.of(sequences.starts[:20, None], [20], np.zeros(20, bool))
    in_family = whole_family(sequences, sites, np.zeros(len(sequences.codes), bool))
    assert in_family[: sequences.starts[40]].mean() > 0.9
    assert in_family[sequences.starts[40] :].mean() < 0.01


@pytest.mark.parametrize("modes", [("CCAATAAA", "CTCGTAAA"), ("TGCTGACTCA", "TGCTGACGTCA")])
@pytest.mark.parametrize("has_control", [False, True])
def test_a_second_binding_mode(modes, has_control):
    rng = np.random.default_rng(1)
    texts = reads(rng, modes[0], 500, 36, 0.8) + reads(rng, modes[1], 100, 36, 1)
    first, second = significant(
        find(texts, control=reads(rng, "", 800, 36, 0) if has_control else None)
    )
    assert spells(first, modes[0])
    assert spells(second, modes[1])


def test_a_pattern_shows_classes_of_residues():
    columns = [{"S": 0.55, "T": 0.35}, {}, {"P": 0.8, "A": 0.13}, dict.fromkeys("ILV", 0.25)]
    matrix = np.array([[it.get(letter, 0) for letter in PROTEIN.letters] for it in columns], float)
    matrix += (1 - matrix.sum(axis=1, keepdims=True)) / PROTEIN.size
    assert consensus(matrix, PROTEIN) == "[ST]XP[ILV]"


def test_the_search_goes_on_outside_a_domain():
    rng = np.random.default_rng(0)
    domain = protein(rng, 120)
    copies = (samples.mutated(rng, domain, 45, PROTEIN.letters) for _ in range(20))
    texts = [
        it + copy for it, copy in zip(planted(rng, "R x x P D G", 20, 150), copies, strict=True)
    ]
    first, *others = find(texts, length="3-12", motifs=3).motifs
    assert "RXXPDG" in first.pattern
    assert first.details["label"] == ""
    assert all(it.details["label"] == "domain" for it in others if it.e_value < 0.01)

    unbounded = find(texts).motifs
    assert unbounded[0].details["label"] == "domain"
    assert any("RXXPDG" in it.pattern and not it.details["label"] for it in unbounded)


@pytest.mark.parametrize("seed", [1, 3])
def test_a_marginal_motif_does_not_hide_three_subtle_boxes(seed):
    rng = np.random.default_rng(seed)
    boxes = "[4,18]".join(samples.random_text(rng, it) for it in (11, 10, 9))
    (made,) = gpumotif.generate(
        count=100, sequence_length=1000, motif=boxes, mismatches=2, probability=0.9, seed=seed
    )
    assert gpumotif.evaluate(find(made.sequences, motifs=1), made.motifs[0])["nPC"] >= 0.9


def test_a_motif_that_blends_with_a_transposon_is_not_masked_with_it(monkeypatch):
    """The start of Alu is half like REST's motif, and EM has fitted the two as one in human windows."""
    alu = "GGCCGGGCGCGGTGGCTCACGCCTGTAATCCCAGCACTTTGGGAGGCCGAGGCGGGCGGATCACCTGAGGTCAGG"
    rest = "TTCAGCACCATGGACAGCGCC"
    rng = np.random.default_rng(0)
    inserts = [samples.mutated(rng, alu, 14) for _ in range(120)]
    inserts += [samples.mutated(rng, rest, 1) for _ in range(40)] + [""] * 200
    texts = [samples.with_insert(rng, samples.random_text(rng, 150), it) for it in inserts]
    letters = np.array([["ACGT".index(it) for it in word] for word in (alu[2:23], rest)])
    blends = [MotifModel([0.9 * np.eye(4)[letters].mean(axis=0) + 0.025])]
    best_fit = NucleotideFamily.best_fit

    def blend_first(family, data, *others):
        if not blends:
            return best_fit(family, data, *others)
        return MotifFit(data.refined([blends.pop()], 2)[0], data), []

    monkeypatch.setattr(NucleotideFamily, "best_fit", blend_first)
    (motif,) = find(texts, motifs=1).motifs
    assert holds(motif.pattern, rest)
    assert motif.support == pytest.approx(40, abs=2)
