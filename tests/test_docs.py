"""The guide's examples run, and what an earlier release stored still opens."""

import re
import shlex
import shutil

import pytest

import gpumotif
from tests import samples

GUIDE = (samples.ROOT / "docs" / "guide.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(samples.EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "gpumotif.api.search.choose_gpus", lambda *_: []
    )  # the emulator is too slow for these


def test_the_commands_of_the_guide(cli):
    outputs = {}
    for line in re.findall(r"^\$ gpumotif (.*)", GUIDE, re.MULTILINE):
        status, outputs[line.split()[0]], errors = cli(*shlex.split(line))
        assert status == 0, errors
    assert re.search("CGG.{11}CCG", gpumotif.load("gal").motifs[0].pattern)
    assert "CGG[11,11]CCG" in "".join(outputs["structured"].splitlines()[:6])
    assert float(outputs["evaluate"].splitlines()[1].split("\t")[3]) > 0.9


def test_the_python_of_the_guide():
    names = {}
    exec(re.search(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1], names)
    assert names["table"].pattern[0] == "AACTGTGG"


def test_format_1_opens():
    stored = samples.DATA / "format_1"
    (motif, *_) = gpumotif.load(stored / "result").motifs
    assert (motif.pattern, motif.support, motif.sites[0].boxes) == (
        "CCAG[1,3]GACC",
        3,
        ((6, 10), (12, 16)),
    )
    for command in ("structured", "bitmap", "tuple", "spaced"):
        merged = gpumotif.merge([stored / command])
        assert (
            [(motif.pattern, motif.support) for motif in merged.motifs]
            == [(motif.pattern, motif.support) for motif in gpumotif.load(stored / command).motifs]
            != []
        )
