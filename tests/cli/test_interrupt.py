"""What `find` shows while it runs, and what any command keeps when it is stopped."""

import itertools
import os
import pty
import re
import signal
import subprocess
import sys

import pytest

import gpumotif
from gpumotif.discovery import loop
from gpumotif.stored import ownership
from tests import samples

FASTA = samples.EXAMPLES / "yeast_met.fa"
# The second round stays in compiled code, as it were, for longer than the command line usually waits.
SLOW_SECOND_ROUND = """
import signal, time
from gpumotif.cli.main import main
from gpumotif.discovery.nucleotide.family import NucleotideFamily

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
    real = loop.motifs_in_turn

    def some(*arguments):
        yield from itertools.islice(real(*arguments), rounds)
        raise KeyboardInterrupt

    monkeypatch.setattr(loop, "motifs_in_turn", some)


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


# Sends signals to itself at some step, and then goes on with that step.
SIGNALLING = """
import os, pkgutil, signal, sys, time
from gpumotif.cli.main import main

owner, step, names = pkgutil.resolve_name(sys.argv.pop(1)), sys.argv.pop(1), sys.argv.pop(1).split()
real = getattr(owner, step)

def signalling(*arguments, **options):
    while names:
        os.kill(os.getpid(), signal.Signals[names.pop(0)])
        time.sleep(0.8)  # longer than the command line waits when it has nothing to save
    return real(*arguments, **options)

setattr(owner, step, signalling)
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
main()
"""
AFTER_A_MOTIF = "gpumotif.discovery.nucleotide.family:NucleotideFamily", "erase"
WHILE_WRITING = "gpumotif.stored.ownership", "manifest_lines"
EXACT = "exact", FASTA, "-l", 6, "-d", 0, "-q", 10, "--device", "cpu"


def status_after(step, signals, *arguments, **settings):
    command = [sys.executable, "-c", SIGNALLING, *step, signals, *map(str, arguments)]
    return subprocess.run(command, check=False, **settings).returncode


@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 143), ("SIGHUP", 129)])
def test_a_schedulers_signal_saves_the_motifs_as_ctrl_c_does(name, status, tmp_path):
    find = "find", FASTA, "--device", "cpu", "-o", tmp_path
    assert status_after(AFTER_A_MOTIF, name, *find) == status
    saved = gpumotif.load(tmp_path)
    assert (len(saved.motifs), saved.summary["unfinished"]) == (1, True)


def test_an_unfinished_search_is_no_success_when_its_reader_has_gone():
    reading, writing = os.pipe()
    os.close(reading)
    find = "find", FASTA, "--device", "cpu"
    assert status_after(AFTER_A_MOTIF, "SIGINT", *find, stdout=writing) == 130
    os.close(writing)


@pytest.mark.parametrize(
    ("command", "signals", "status", "mark"),
    [
        (("find", FASTA, "--motifs", 1, "--device", "cpu"), "SIGINT", 130, "result.json"),
        (EXACT, "SIGTERM SIGTERM", 143, "result.json"),
        (("generate",), "SIGINT", 130, "datasets.tsv"),
    ],
)
def test_one_signal_lets_the_writing_finish(command, signals, status, mark, tmp_path):
    assert status_after(WHILE_WRITING, signals, *command, "-o", tmp_path) == status
    listed = ownership.read_manifest(tmp_path)
    assert mark in listed
    assert set(os.listdir(tmp_path)) == {*listed, ownership.MANIFEST}


def test_a_second_ctrl_c_stops_the_writing_and_leaves_no_draft(tmp_path):
    assert status_after(WHILE_WRITING, "SIGINT SIGINT", *EXACT, "-o", tmp_path) == 130
    assert os.listdir(tmp_path) == ["checkpoint.bin"]


def test_python_gets_its_interrupt_once_a_result_is_saved(tmp_path, monkeypatch):
    result = gpumotif.scan(["ACGT"], motif="CG", device="cpu")
    presses, manifest_lines = [signal.SIGINT], ownership.manifest_lines

    def pressing(checksums):
        if presses:
            signal.raise_signal(presses.pop())
        return manifest_lines(checksums)

    monkeypatch.setattr(ownership, "manifest_lines", pressing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        result.save(tmp_path)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert samples.essence(gpumotif.load(tmp_path)) == samples.essence(result)
