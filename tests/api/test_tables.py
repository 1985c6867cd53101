"""Results as tables and figures, and tables as input."""

import sys

import matplotlib
import numpy as np
import pandas
import pytest

import gpumotif
from gpumotif.model.motif import format_power
from gpumotif.report.terminal import print_findings, print_table
from tests import samples
from tests.reference.words import reverse_complement, windows

PEAKS = samples.DATA / "reports" / "peak_names"
SCAN = {"genome": PEAKS / "genome.fa", "motif": "TGTAAATA", "device": "cpu"}


def counts_by_name(source):
    table = gpumotif.scan(source, **SCAN).regions_dataframe()
    assert table.start.tolist() == [100, 150, 220]
    return dict(zip(table.name, table.iloc[:, -3], strict=True))


def test_peaks_keep_their_names_however_they_are_written():
    assert counts_by_name(PEAKS / "peaks.bed") == {"peak_1": 1, "peak_2": 1, "peak_3": 0}
    assert counts_by_name(PEAKS / "signac.txt") == {
        "chr1-101-140": 1,
        "chr1-151-190": 1,
        "chr1-221-290": 0,
    }


def test_intervals_from_a_dataframe():
    expected = counts_by_name(PEAKS / "peaks.bed")
    bare = pandas.read_csv(PEAKS / "peaks.bed", sep="\t", header=None)
    named = bare.set_axis(["Chromosome", "Start", "End", "Name"], axis=1)
    from_r = named.assign(Start=named.Start + 1).set_axis(
        ["seqnames", "start", "end", "name"], axis=1
    )
    for frame in (bare, named, named.set_index("Name"), named.iloc[:, ::-1], from_r):
        assert counts_by_name(frame) == expected


@pytest.mark.parametrize("strand", ["both", "forward"])
def test_each_region_counts_the_sites_in_its_own_letters(strand, tmp_path):
    rng = np.random.default_rng(0)
    genome = samples.random_text(rng, 600)
    (tmp_path / "genome.fa").write_text(f">c\n{genome}\n")
    starts = rng.integers(0, 500, 40)
    peaks = pandas.DataFrame(
        {
            "chrom": "c",
            "start": starts,
            "end": starts + rng.integers(5, 100, 40),
            "strand": rng.choice(["+", "-"], 40),
        }
    )
    result = gpumotif.scan(
        peaks, genome=tmp_path / "genome.fa", motif={"m": "GAT"}, strand=strand, device="cpu"
    )
    table = result.regions_dataframe()
    assert len(table) == 40
    for row in table.itertuples():
        text = genome[row.start : row.end]
        text = reverse_complement(text) if row.strand == "-" else text
        offsets = [
            at for at, word in windows(text, 3) if word in ("GAT", "ATC")[: 1 + (strand == "both")]
        ]
        assert row.m_sites == len(offsets)
        assert row.m_offset == offsets[0] if offsets else np.isnan(row.m_offset)


@pytest.fixture(scope="module")
def found():
    known = samples.EXAMPLES / "known.txt"
    return gpumotif.find(samples.EXAMPLES / "yeast_met.fa", known=known, device="cpu")


def test_sites_and_regions_of_plain_sequences(found):
    sites = found.sites_dataframe()
    first = sites[sites.motif == "m1"]
    assert [gpumotif.Site(*row[1:]) for row in first.itertuples(index=False)] == found.motifs[
        0
    ].sites
    regions = found.regions_dataframe().set_index("name")
    best = first.loc[first.groupby("sequence_id").score.idxmax()].set_index("sequence_id")
    assert regions.m1_best_score.dropna().to_dict() == best.score.to_dict()
    assert regions.m1_offset.dropna().to_dict() == best.start.to_dict()
    assert regions.m1_sites.sum() == len(first)


def test_a_number_reads_the_same_everywhere_and_a_missing_one_is_empty(found, tmp_path):
    found.save(tmp_path)
    table = pandas.read_csv(tmp_path / "motifs.tsv", sep="\t", dtype=str, keep_default_na=False)
    assert table.e_value.tolist() == [format_power(it.log10_e_value) for it in found.motifs]
    assert "" in table.known_e_value.tolist()
    for name in ("report.html", "motifs.meme"):
        assert all(it in (tmp_path / name).read_text(encoding="utf-8") for it in table.e_value)
    gpumotif.vote(
        samples.EXAMPLES / "yeast_met.fa", [found], device="cpu", output=tmp_path / "vote"
    )
    for path in tmp_path.rglob("*.tsv"):
        assert "nan" not in path.read_text(encoding="utf-8").split(), path


@pytest.mark.parametrize("columns", [40, 60, 80, 132])
def test_a_terminal_splits_no_number(columns, found, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    print_findings(found)
    print_table([{"Id": "m1", "Pattern": "ACGT" * 50, "E-value": "2.56e-1484"}])
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= columns
    for motif in found.motifs:
        known = format_power(motif.details["log10_known_e_value"])
        numbers = {motif.id, format_power(motif.log10_e_value), f"{motif.score:.1f}", known}
        assert numbers - {""} <= set(shown.split())
    assert {"2.56e-1484", "Sequences"} <= set(shown.split())


def test_a_logo_on_axes_marks_its_gap():
    matplotlib.use("agg")
    (motif,) = gpumotif.scan(["TTGACCCTAT"], motif="TTGA[2,4]TAT", device="cpu").motifs
    for reverse, middle in ((False, 6), (True, 5)):
        (label,) = motif.plot(reverse=reverse).texts
        assert (label.get_text(), label.get_position()[0]) == ("2\u20134", middle)


def test_a_missing_extra_is_named(found, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match=r"needs pandas; .* '\.\[pandas]'"):
        found.sites_dataframe()


def test_a_logo_on_matplotlibs_axes(found):
    matplotlib.use("agg")
    from matplotlib import pyplot

    figure, (left, right) = pyplot.subplots(1, 2)
    motif = found.motifs[0]
    assert motif.plot(left) is left
    motif.plot(right, reverse=True)
    bits = 2 + (motif.matrix * np.log2(motif.matrix)).sum(axis=1)
    for axes, heights in ((left, bits), (right, bits[::-1])):
        tops = np.zeros(len(bits))
        for box in (patch.get_path().get_extents() for patch in axes.patches):
            column = round((box.x0 + box.x1) / 2) - 1
            tops[column] = max(tops[column], box.y1)
        np.testing.assert_allclose(tops, heights, atol=0.01)
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("position", "bits")
    pyplot.close(figure)
