"""What other programs make of our files."""

import shutil
import subprocess

import numpy as np
import pandas
import pytest
from Bio import motifs as biopython

import gpumotif
from tests import samples

memelite = pytest.importorskip("memelite")

PATTERNS = ["TTGACA[15,19]TATAAT", "GGYC{2,5,6}ARTG", "ACGCGT"]


@pytest.fixture
def genome(tmp_path):
    (made,) = gpumotif.generate(
        count=6, sequence_length=900, motif=tuple(PATTERNS), reverse_probability=0.5
    )
    return samples.write_fasta(tmp_path / "genome.fa", made.sequences)


@pytest.mark.parametrize("name", ["motifs.meme", "motifs.homer", "motifs.jaspar"])
def test_our_own_files_keep_their_variable_gaps(name, genome, tmp_path):
    patterns = [*PATTERNS, "ACGTC[0,2]GGAT[3,4]TTCA"]
    gpumotif.scan(genome, motif=patterns, device="cpu", output=tmp_path / "out")
    again = gpumotif.scan(genome, motif=tmp_path / "out" / name, device="cpu")
    assert [motif.pattern for motif in again.motifs] == patterns


@pytest.mark.parametrize("kind", ["words", "boxes", "few sites"])
def test_biopython_and_memelite_read_the_matrices(kind, genome, tmp_path):
    from memelite.io import read_meme

    options = {"device": "cpu", "output": tmp_path}
    result = {
        "words": lambda: gpumotif.exact(genome, length=7, mismatches=1, top=5, **options),
        "boxes": lambda: gpumotif.structured(genome, template="4:0[15,19]4:0", quorum=4, **options),
        "few sites": lambda: gpumotif.scan(["ACCAGG"], motif=["AC[2]GG", "TTTNT"], **options),
    }[kind]()
    path, motifs = tmp_path / "motifs.meme", result.motifs[: len(result.motifs.profiles)]
    with path.open() as file:
        parsed = biopython.parse(file, "minimal")
    assert len(motifs) > 1
    for motif, theirs, (name, matrix) in zip(motifs, parsed, read_meme(path).items(), strict=True):
        assert theirs.name == name.split()[0] == motif.id
        np.testing.assert_allclose(matrix.T, motif.matrix, atol=1e-5)
        # Biopython rounds to whole sites, which changes only the columns of gaps.
        errors = np.abs([theirs.pwm[base] for base in "ACGT"] - matrix)
        assert errors.max() < 1 / theirs.num_occurrences
        assert all(errors[:, start:end].max() < 1e-5 for start, end in motif.boxes)


@pytest.mark.skipif(not shutil.which("bedtools"), reason="needs bedtools")
@pytest.mark.parametrize("as_intervals", [False, True])
def test_bedtools_cuts_out_the_reported_text(as_intervals, genome, tmp_path):
    peaks = tmp_path / "peaks.bed"
    peaks.write_text("".join(f"seq{n}\t{n}\t890\tp\t0\t{'+-'[n % 2]}\n" for n in range(1, 7)))
    source = {"sequences": peaks, "genome": genome} if as_intervals else {"sequences": genome}
    result = gpumotif.scan(**source, motif=PATTERNS, device="cpu", output=tmp_path)
    sites = [site for motif in result.motifs for site in motif.sites]
    sites.sort(key=lambda site: (site.sequence_id, site.start, site.end))
    assert {site.strand for site in sites} == {"+", "-"}

    def cut(*options):
        command = [
            "bedtools",
            "getfasta",
            "-s",
            "-tab",
            "-fi",
            genome,
            "-bed",
            tmp_path / "sites.bed",
        ]
        run = subprocess.run([*command, *options], capture_output=True, text=True, check=True)
        return [line.split("\t")[1] for line in run.stdout.splitlines()]

    def boxes(site):
        if site.strand == "+":
            return "".join(
                site.text[start - site.start : end - site.start] for start, end in site.boxes
            )
        return "".join(
            site.text[site.end - end : site.end - start] for start, end in site.boxes[::-1]
        )

    assert cut() == [site.text for site in sites]
    assert cut("-split") == list(map(boxes, sites))


@pytest.fixture
def scanned(genome, tmp_path):
    matrix = 0.88 * np.eye(4)[[0, 1, 2, 1, 2, 3]] + 0.03
    motifs = {"box": matrix, "pair": PATTERNS[0]}
    return gpumotif.scan(genome, motif=motifs, p_value=5e-3, device="cpu", output=tmp_path)


@pytest.mark.skipif(not shutil.which("tabix"), reason="needs tabix")
def test_tabix_indexes_the_sites(scanned, tmp_path):
    subprocess.run(["bgzip", tmp_path / "sites.bed"], check=True)
    subprocess.run(["tabix", "-p", "bed", tmp_path / "sites.bed.gz"], check=True)
    lines = subprocess.check_output(["tabix", tmp_path / "sites.bed.gz", "seq2"], text=True)
    rows = [line.split("\t") for line in lines.splitlines()]
    ours = [
        (it.id, site) for it in scanned.motifs for site in it.sites if site.sequence_id == "seq2"
    ]
    assert {name for name, _ in ours} == {"box", "pair"}
    assert sorted((row[3], int(row[1]), int(row[4])) for row in rows) == sorted(
        (name, site.start, round(-100 * np.log10(site.p_value))) for name, site in ours
    )


def test_sites_that_do_not_fit_in_memory_are_sorted_alike(scanned, tmp_path, monkeypatch):
    monkeypatch.setattr("gpumotif.formats.results.sites_bed._SITES_IN_MEMORY", 8)
    monkeypatch.setattr("gpumotif.formats.results.sites_bed._SAMPLING_STRIDE", 2)
    scanned.save(tmp_path / "again")
    assert (tmp_path / "again" / "sites.bed").read_bytes() == (tmp_path / "sites.bed").read_bytes()


def test_biopython_reads_the_jaspar_file(scanned, tmp_path):
    with (tmp_path / "motifs.jaspar").open(encoding="utf-8") as file:
        read = biopython.parse(file, "jaspar")
    for ours, theirs in zip(scanned.motifs, read, strict=True):
        assert theirs.matrix_id == ours.id
        np.testing.assert_allclose([theirs.pwm[it] for it in "ACGT"], ours.matrix.T, atol=1 / 20)


def test_homers_threshold_admits_a_motifs_own_sites_and_little_else(scanned, tmp_path):
    heading, *rows = (
        (tmp_path / "motifs.homer").read_text(encoding="utf-8").split(">")[1].splitlines()
    )
    word, name, threshold, _ = heading.split("\t")
    log_odds = np.log(np.loadtxt(rows) / 0.25)
    assert (word, name.partition("-")[0]) == ("ACGCGT", "box")

    def passes(text):
        return log_odds[range(6), ["ACGT".index(it) for it in text]].sum() >= float(threshold)

    assert np.mean([passes(site.text) for site in scanned.motifs[0].sites]) >= 0.95
    assert not passes("ACGCAA")
    (match, *_) = gpumotif.compare(tmp_path / "motifs.homer", tmp_path / "motifs.jaspar")
    assert (match.target, match.offset) == ("box", 0)


@pytest.mark.filterwarnings("ignore:tomtom was given")
def test_tomtoms_table_agrees_with_memelite(tmp_path):
    def matrix(word):
        return 0.94 * np.eye(4)[["ACGT".index(it) for it in word]] + 0.015

    queries = {"inside": "GATTACAG", "turned": "AACCTGGTCA"}
    known = {"long": "CCCGATTACAGT", "short": "ACCAGGT", "other": "TTGGCGGCTG"}
    ours, theirs = ({name: matrix(word) for name, word in it.items()} for it in (queries, known))
    matches = gpumotif.compare(ours, theirs, matches=1, output=tmp_path)
    table = pandas.read_csv(tmp_path / "tomtom.tsv", sep="\t")
    _, _, offsets, overlaps, strands = memelite.tomtom(
        *([m.T for m in it.values()] for it in (ours, theirs))
    )
    assert table.Target_ID.tolist() == ["long", "short"]
    assert table.Optimal_offset.tolist() == offsets.diagonal().tolist()
    assert table.Overlap.tolist() == overlaps.diagonal().tolist()
    assert table.Orientation.tolist() == ["+-"[int(it)] for it in strands.diagonal()]
    assert table.Target_consensus.tolist() == ["CCCGATTACAGT", "ACCTGGT"]
    assert table["E-value"].tolist() == pytest.approx([it.e_value for it in matches], rel=0.01)
    assert table["q-value"].tolist() == pytest.approx([3 * it.p_value for it in matches], rel=0.01)
