import io

import numpy as np
import pytest
from Bio import Phylo

import gpumotif
from gpumotif.model.pattern import Pattern
from tests import samples
from tests.alignment.test_align import obeys, random_pattern
from tests.reference.words import reverse_complement


def read(name):
    return (samples.DATA / "patterns" / name).read_text().splitlines()[1:]


def assert_lawful(alignment, patterns):
    for name, strand, row in zip(alignment.ids, alignment.strands, alignment.rows, strict=True):
        assert obeys(
            row if strand == "+" else reverse_complement(row),
            Pattern.parse(patterns[int(name[1:]) - 1]),
        )


def quality_of(rows):
    columns = [
        [letter for letter in column if letter in "ACGT"] for column in zip(*rows, strict=True)
    ]
    return np.mean([max(map(column.count, "ACGT")) / len(column) for column in columns if column])


@pytest.mark.parametrize(("variant", "to_beat"), [("accurate", 0.972), ("fast", 0.958)])
def test_the_quality_of_the_thesis(variant, to_beat):
    qualities = []
    for name in ["figure_5_10.txt", *(f"table_5_2_{number}.txt" for number in range(1, 6))]:
        (alignment,) = gpumotif.cluster(
            samples.DATA / "patterns" / name, variant=variant, device="cpu"
        ).clusters
        assert_lawful(alignment, read(name))
        assert alignment.quality == pytest.approx(quality_of(alignment.rows))
        qualities.append(alignment.quality)
    assert qualities[0] >= 0.991
    assert np.mean(qualities[1:]) >= to_beat


@pytest.mark.parametrize("variant", ["accurate", "fast"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.card
def test_gap_constraints_hold_on_any_device(seed, variant):
    rng = np.random.default_rng(seed)
    patterns = [str(random_pattern(rng, "ACGT")) for _ in range(9)]
    ours, theirs = (
        gpumotif.cluster(patterns, variant=variant, device=device) for device in ("cpu", "cuda")
    )
    assert (str(ours), ours.newick) == (str(theirs), theirs.newick)
    assert_lawful(ours.clusters[0], patterns)


def test_the_cut_off_and_the_tree(tmp_path):
    patterns = {
        "a(1)": "GATTACA[2,5]GG",
        "b:2": "ATTACA[3,9]GGT",
        "c": "CCGCGC[1,2]CTC",
        "d": "CGCGC[0,4]CTCC",
    }
    found = gpumotif.cluster(patterns, cutoff=50, device="cpu", output=tmp_path)
    assert sorted(one.ids for one in found.clusters) == [["a(1)", "b:2"], ["c", "d"]]
    tree = Phylo.read(io.StringIO((tmp_path / "tree.nwk").read_text()), "newick")
    assert {leaf.name: tree.distance(leaf) for leaf in tree.get_terminals()} == pytest.approx(
        dict.fromkeys(patterns, 100), rel=1e-4
    )


@pytest.mark.parametrize("letter", "TU")
def test_a_clusters_logo_has_the_letters_of_its_motifs(letter, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr("gpumotif.report.page.logo", lambda *it: drawn.append(it[3]) or "")
    gpumotif.cluster([f"AC{letter}GA{letter}", f"C{letter}GA{letter}C"], output=tmp_path)
    assert drawn == [f"ACG{letter}"]
