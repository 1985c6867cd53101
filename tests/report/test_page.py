from html.parser import HTMLParser

import numpy as np
import pytest

import gpumotif
from gpumotif.report.terminal import print_findings

HOSTILE = "<script>alert(1)</script>\"'[bold]"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.labels, self.text = [], [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("href", "src")]
        self.labels += [value for name, value in attrs if name == "aria-label"]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def result():
    (made,) = gpumotif.generate(count=5, sequence_length=60, motif="TTGACA[15,19]TATAAT")
    sequences = {f"<img/src={name}>": text for name, text in made.sequences.items()}
    return gpumotif.scan(sequences, motif={HOSTILE: "TTGACA[15,19]TATAAT"}, device="cpu")


def test_the_report_has_its_plots_needs_no_network_and_keeps_text_as_text(result, tmp_path):
    result.save(tmp_path)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert {"Positions of the sites", "Lengths of the gap", "Map of the sites"} <= set(page.labels)
    assert sum(label.startswith("Logo") for label in page.labels) == 3
    assert [it for it in page.links if not it.startswith("data:image/")] == ["#motif-0"]
    assert not {"script", "img", "link"} & set(page.tags)
    assert all(text in page.text for text in (HOSTILE, "<img/src=seq1>", "15\u201319"))


def test_notebooks_and_terminals_keep_text_as_text(result, capsys, monkeypatch):
    for shown in (result, result.motifs[0]):
        page = Page(shown._repr_html_())
        assert "svg" in page.tags
        assert "script" not in page.tags
        assert HOSTILE in page.text
    monkeypatch.setenv("COLUMNS", "200")
    print_findings(result)
    assert HOSTILE in capsys.readouterr().out


def test_the_report_stays_small(tmp_path):
    gpumotif.scan(["ACGTTGACAT"] * 20_000, motif="TTGACA", device="cpu", output=tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 250_000  # most is pictures


def test_a_clusterings_report_has_its_tree(tmp_path):
    gpumotif.cluster(
        {HOSTILE: "GATTACA[2,5]GG", "b": "ATTACA[3,9]GGT", "c": "CCGC"},
        device="cpu",
        output=tmp_path,
    )
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "Tree" in page.labels
    assert page.text.count(HOSTILE) == 2


def test_conversion_to_biopython(result):
    converted = result.motifs[0].to_biopython()
    np.testing.assert_allclose(
        np.array([converted.pwm[base] for base in "ACGT"]).T, result.motifs[0].matrix
    )
