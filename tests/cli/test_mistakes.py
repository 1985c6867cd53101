"""Slips that could pass for an answer."""

import pytest

import gpumotif
from tests import samples

SEARCH = "exact a.fa -l 7 -d 0 -q 2 --device cpu"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples.write_fasta(tmp_path / "a.fa", samples.planted(0, "GATTACAGG", 0, 4, 30))
    (tmp_path / "wrapped.fa").write_text(">s\nACGTACGT\nACGTAC\n")
    assert cli(*f"{SEARCH} --top 2 -o found".split())[0] == 0
    assert cli("generate", "-n", 4, "--probability", "50%", "-o", "made")[0] == 0
    return lambda line: cli(*line.split())


@pytest.mark.parametrize(
    "text",
    [
        "name\tsequence\ngeneA\tACGTTGACAGG\n",
        "geneA,ACGTTGACAGG\n",
        "geneA ACGTTGACAGG\n",
        "GAL1\nGAL2\nMET17\n",
    ],
)
def test_a_table_is_not_protein(text, tmp_path):
    (tmp_path / "in").write_text(text)
    with pytest.raises(gpumotif.InputError, match="convert the file to FASTA"):
        gpumotif.exact(tmp_path / "in", length=3, mismatches=0, device="cpu")


@pytest.mark.parametrize("text", ["1 MKVLEE GATTAC 12\n", "MKVLEE GATTAC\n"])
def test_spaced_protein_is_not_a_table(text):
    result = gpumotif.exact(text, length=12, mismatches=0, device="cpu")
    assert result.motifs[0].pattern == "MKVLEEGATTAC"
    assert any("for protein" in note for note in result.notes)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("scan a.fa --motif wrapped.fa", 2, "sequences, not motifs"),
        ("scan a.fa --motif foun", 2, "there is no file 'foun'"),
        ("scan a.fa --motif data --device cpu", 0, "as the pattern DATA"),
        ("scan a.fa --motif found -d 1 --device cpu", 0, "no effect on matrices"),
        ("scan a.fa --motif GATT -p 1e-9 --device cpu", 0, "no effect on patterns"),
        ("compare found GATTACA", 0, "the best 2 motifs of"),
        ("find found", 2, "is a folder"),
        (f"{SEARCH} -o made", 2, "the output of generate"),
        ("generate -o found", 2, "the output of a search"),
        ("evaluate found found", 0, "judging the first"),
        ("evaluate made made", 0, "need the sequences"),
        ("evaluate found/sites.tsv found --boxes-only", 0, "its gaps count"),
    ],
)
def test_the_cause_is_named(line, status, message, run):
    outcome, _, errors = run(line)
    assert (outcome, message in errors) == (status, True), errors


def test_a_shard_is_not_taken_for_the_whole(run):
    assert "Shard 2/2 holds" in run(f"{SEARCH} --shard 2/2 -o part")[2]
    assert "only one shard" in run("evaluate part found")[2]


def test_file_names_are_not_sequences(run):
    with pytest.raises(gpumotif.InputError, match="one path"):
        gpumotif.exact(["a.fa", "a.fa"], length=2, mismatches=0)


def test_rna_motifs_keep_their_strand_and_letters():
    assert gpumotif.align("TGCATGT", "ACATGCA").strands == ["+", "-"]
    aligned = gpumotif.align("UGCAUGU", "ACAUGCA")
    assert (aligned.strands, aligned.rows[0].strip()) == (["+", "+"], "UGCAUGU")
    assert gpumotif.compare("UGCAUGU", "ACAUGCA")[0].strand == "+"
    result = gpumotif.exact(["UUGCAUGU"], length=7, mismatches=0, device="cpu")
    assert "GCAUG" in gpumotif.cluster(result, device="cpu").clusters[0].pattern
