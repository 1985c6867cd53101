import numpy as np
import pytest

import gpumotif
from gpumotif.formats import text
from gpumotif.formats.intervals import read_intervals
from tests import samples
from tests.reference.words import reverse_complement

RNG = np.random.default_rng(0)
GENOME = {"chr1": samples.random_text(RNG, 900), "MT": samples.random_text(RNG, 300)}


@pytest.fixture
def files(tmp_path):
    def write(bed):
        (tmp_path / "in.bed").write_text(bed)
        return tmp_path / "in.bed", samples.write_fasta(tmp_path / "genome.fa", GENOME)

    return write


def cut(paths, width=None):
    found = read_intervals(*paths, width, lambda _: None, "auto", False)
    return [found.alphabet.decode(found[index]) for index in range(len(found))]


@pytest.mark.parametrize("block_bytes", [40, 1 << 22])
def test_tracks_strands_and_prefixes(block_bytes, files, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", block_bytes)
    paths = files(
        'track name="a b"\n#c\nchrom\tstart\tend\n1\t500\t900\nchrM 10 30 x 0 -\nchr1\t0\t600\tp\t0\t+\n'
    )
    assert cut(paths) == [
        GENOME["chr1"][500:],
        reverse_complement(GENOME["MT"][10:30]),
        GENOME["chr1"][:600],
    ]


def test_windows_around_summits_centres_and_single_bases(files):
    paths = files(
        "chr1\t100\t300\tp\t0\t.\t1\t1\t1\t20\nchr1\t100\t300\tp\t0\t.\t1\t1\t1\t-1\nchr1\t3\t4\n"
    )
    assert cut(paths, 10) == [GENOME["chr1"][115:125], GENOME["chr1"][195:205], GENOME["chr1"][:8]]


@pytest.mark.parametrize(
    ("bed", "message"),
    [
        ("chr2\t1\t9\n", "line 1: the genome has no sequence 'chr2'"),
        ("chr1\t1\t9\nMT\t5\t301\n", "line 2: .* past the 300"),
        ("chr1\t9\t1\n", "before the start"),
        ("chr1\t-5\t9\n", "whole numbers"),
        ("chr1\t4\t5\n", "--width"),
        (">s\nACGT\n", "line 1: expected BED"),
        ("# nothing\n", "holds no interval"),
    ],
)
def test_bad_intervals(bed, message, files):
    with pytest.raises(gpumotif.InputError, match=message):
        cut(files(bed))


def test_sites_come_back_in_genome_coordinates(files, tmp_path):
    bed, genome = files("1\t100\t500\tp\t0\t-\nMT\t20\t280\n")
    result = gpumotif.scan(
        bed, genome=genome, motif="AC[1,3]GGN", device="cpu", output=tmp_path / "out"
    )
    sites = list(gpumotif.load(tmp_path / "out").motifs[0].sites)
    assert sites == list(result.motifs[0].sites)
    assert {(site.sequence_id, site.strand) for site in sites} == {
        (name, strand) for name in GENOME for strand in "+-"
    }
    for site in sites:
        letters, boxes = (
            GENOME[site.sequence_id][site.start : site.end],
            [GENOME[site.sequence_id][start:end] for start, end in site.boxes],
        )
        assert site.text == (letters if site.strand == "+" else reverse_complement(letters))
        assert boxes[0] == "AC" if site.strand == "+" else boxes[1] == "GT"
    voted = gpumotif.vote(
        bed, [tmp_path / "out", tmp_path / "out" / "sites.tsv"], genome=genome, device="cpu"
    )
    assert gpumotif.evaluate(voted, result)["nPC"] == 1
