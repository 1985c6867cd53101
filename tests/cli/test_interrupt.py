"""What `find` shows while it runs, and keeps after Ctrl-C."""

import itertools
import os
import pty
import re
import signal
import subprocess
import sys

import pytest

import gpumotif
from gpumotif.finders.discovery import loop
from tests import samples

FASTA = samples.EXAMPLES / "yeast_met.fa"
# The second round stays in compiled code, as it were, for longer than the command line usually waits.
SLOW_SECOND_ROUND = """
import signal, time
from gpumotif.cli.main import main
from gpumotif.finders.discovery.nucleotide.family import NucleotideFamily

def erase(*_, **__):
    presses = []
    signal.signal(signal.SIGINT, lambda *_: presses.append(1))
    while not presses:
        time.sleep(0.01)
    time.sleep(1.5)
    raise KeyboardInterrupt

NucleotideFamily.erase = erase
main()
"""


def test_the_command_shows_its_motifs_and_saves_them(tmp_path):
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-c",
        SLOW_SECOND_ROUND,
        "find",
        FASTA,
        "--device",
        "cpu",
        "-o",
        tmp_path,
    ]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        while b"so far" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    os.close(ours)
    saved = gpumotif.load(tmp_path)
    assert re.search(rb"\d:\d\d seeking the next motif; 1 so far: \w*CACGTG", shown)
    assert (len(saved.motifs), saved.summary["unfinished"]) == (1, True)
    assert "Unfinished" in (tmp_path / "report.html").read_text(encoding="utf-8")


def interrupt_at(monkeypatch, rounds):
    real = loop._motifs_in_turn

    def some(*arguments):
        yield from itertools.islice(real(*arguments), rounds)
        raise KeyboardInterrupt

    monkeypatch.setattr(loop, "_motifs_in_turn", some)


def test_python_gets_them_with_the_interrupt_and_a_whole_result_is_kept(tmp_path, monkeypatch):
    whole = gpumotif.find(FASTA, device="cpu", output=tmp_path)
    interrupt_at(monkeypatch, 2)
    with pytest.raises(KeyboardInterrupt) as caught:
        gpumotif.find(FASTA, device="cpu", output=tmp_path)
    assert samples.essence(caught.value.result) == samples.essence(whole)[:2]
    assert samples.essence(gpumotif.load(tmp_path)) == samples.essence(whole)
    assert len(gpumotif.load(tmp_path / "unfinished").motifs) == 2


def test_with_no_motif_yet_nothing_is_written(tmp_path, monkeypatch, cli):
    interrupt_at(monkeypatch, 0)
    assert cli("find", FASTA, "--device", "cpu", "-o", tmp_path / "out")[0] == 130
    assert not (tmp_path / "out").exists()
