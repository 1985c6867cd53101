"""What other programs make of our files."""

import shutil
import subprocess

import numpy as np
import pytest
from Bio import motifs as biopython

import gpumotif
from tests import samples

PATTERNS = ["TTGACA[15,19]TATAAT", "GGYC{2,5,6}ARTG", "ACGCGT"]


@pytest.fixture
def genome(tmp_path):
    (made,) = gpumotif.generate(
        count=6, sequence_length=900, motif=tuple(PATTERNS), reverse_probability=0.5
    )
    return samples.write_fasta(tmp_path / "genome.fa", made.sequences)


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
