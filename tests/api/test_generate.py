import itertools
import json

import numpy as np
import pytest

import gpumotif
from gpumotif.stats.accuracy import accuracy
from tests.reference.words import distance, reverse_complement


def test_sites_are_whole_apart_and_as_asked():
    (made,) = gpumotif.generate(
        count=200,
        sequence_length="80-120",
        motif="GATTACA[2,6]CCGGTTAC",
        mismatches=(1, 2),
        probability=0.7,
        repeat_probability=0.3,
        reverse_probability=0.4,
    )
    sites = made.motifs[0].sites
    assert made.motifs[0].support == 140
    assert len(sites) == pytest.approx(200, rel=0.15)
    assert np.mean([site.strand == "-" for site in sites]) == pytest.approx(0.4, abs=0.1)
    assert {len(site.text) - 15 for site in sites} == {2, 3, 4, 5, 6}
    assert {len(text) for text in made.sequences.values()} <= set(range(80, 121))
    for site, following in itertools.pairwise(sites):
        text = made.sequences[site.sequence_id][site.start : site.end]
        assert site.text == (text if site.strand == "+" else reverse_complement(text))
        assert (distance(site.text[:7], "GATTACA"), distance(site.text[-8:], "CCGGTTAC")) == (1, 2)
        assert site.sequence_id != following.sequence_id or site.end <= following.start


def test_mutation_models_and_matrices():
    matrix = np.random.default_rng(0).dirichlet([1] * 4, 8)
    positional, variable = gpumotif.generate(
        count=1500,
        sequence_length=12,
        motif="A" * 10,
        mismatches=2,
        mutation=["positional", "variable"],
    )
    letters = [
        np.array([list(site.text) for site in made.motifs[0].sites]) != "A"
        for made in (positional, variable)
    ]
    assert letters[0].any(axis=0).sum() == 2
    assert (letters[1].sum(axis=1).mean(), letters[1].sum(axis=1).var()) == pytest.approx(
        (2, 1.6), abs=0.2
    )
    (made,) = gpumotif.generate(
        count=1500, sequence_length=12, motif=matrix, background=(1, 0, 0, 3)
    )
    drawn = np.array([list(site.text) for site in made.motifs[0].sites])
    np.testing.assert_allclose(
        np.stack([(drawn == base).mean(axis=0) for base in "ACGT"], axis=1), matrix, atol=0.05
    )
    assert {
        text[0]
        for text, site in zip(made.sequences.values(), made.motifs[0].sites, strict=True)
        if site.start
    } == {"A", "T"}


def test_a_grid_is_seeded_and_can_be_evaluated(cli, tmp_path):
    for name in ("a", "b"):
        assert (
            cli(
                "generate",
                "--boxes",
                1,
                "--boxes",
                2,
                "-l",
                "9-14",
                "-d",
                0,
                "-d",
                1,
                "--order",
                2,
                "-o",
                tmp_path / name,
            )[0]
            == 0
        )
    assert {file.name: file.read_text() for file in (tmp_path / "a").iterdir()} == {
        file.name: file.read_text() for file in (tmp_path / "b").iterdir()
    }
    rows = [line.split("\t") for line in (tmp_path / "a" / "datasets.tsv").read_text().splitlines()]
    assert [row[0] for row in rows] == ["name", "set1", "set2", "set3", "set4"]
    gpumotif.scan(
        tmp_path / "a" / "set3.fa", motif=rows[3][1], device="cpu", output=tmp_path / "found"
    )
    scores = json.loads(
        cli("evaluate", tmp_path / "found", tmp_path / "a" / "set3.bed", "--boxes-only", "--json")[
            1
        ]
    )
    assert scores == pytest.approx(
        dict.fromkeys(["nSn", "nPPV", "nSp", "nPC", "nCC", "sSn", "sPPV", "sASP"], 1.0)
    )


@pytest.mark.parametrize("seed", range(5))
def test_accuracy_matches_counting_letters(seed):
    rng = np.random.default_rng(seed)
    ours, theirs = (
        {
            ("ab"[rng.integers(2)], (at := int(rng.integers(80))), at + int(rng.integers(1, 20)))
            for _ in range(8)
        }
        for _ in range(2)
    )

    def letters(sites):
        return {(name, at) for name, start, end in sites for at in range(start, end)}

    def finds(site, known):
        return 4 * len(letters([site]) & letters([known])) >= known[2] - known[1]

    every = sorted(letters([("a", 0, 100), ("b", 0, 100)]))
    predicted, true = (
        np.array([place in covered for place in every])
        for covered in (letters(ours), letters(theirs))
    )
    found, false = (
        sum(any(finds(s, k) for s in ours) for k in theirs),
        sum(not any(finds(s, k) for k in theirs) for s in ours),
    )
    scores = accuracy(ours, theirs, 200)
    assert [scores[name] for name in ("nSn", "nPPV", "nSp", "nCC", "sSn", "sPPV")] == pytest.approx(
        [
            predicted[true].mean(),
            true[predicted].mean(),
            1 - predicted[~true].mean(),
            np.corrcoef(predicted, true)[0, 1],
            found / len(theirs),
            found / (found + false),
        ]
    )
