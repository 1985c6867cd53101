import os
import signal
import subprocess
import sys

import pytest

import gpumotif
from gpumotif.cli.main import cli
from tests import samples

CASE = samples.DATA / "exact" / "l13_d4_q20.fa"
GPUMOTIF = [sys.executable, "-m", "gpumotif"]


def test_a_pipe_gets_tsv_and_notes_go_aside(cli):
    status, out, err = cli("exact", CASE, "-l", 13, "-d", 4, "--device", "cpu")
    assert status == 0
    assert sorted(line.split("\t")[2] for line in out.splitlines()[1:]) == sorted(
        CASE.with_suffix(".motifs").read_text().split()
    )
    assert "Found 4 motifs" in err


def test_finding_nothing_is_no_failure(cli, tmp_path):
    status, out, err = cli("exact", CASE, "-l", 13, "-d", 1, "--device", "cpu", "-o", tmp_path)
    assert (status, out) == (0, "")
    assert "No motifs" in err
    assert {"motifs.tsv", "motifs.meme", "sites.bed", "sites.tsv", "result.json"} <= {
        file.name for file in tmp_path.iterdir()
    }


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.fa", "-l", 5, "-d", 1], "cannot read missing.fa"),
        ([CASE, "-l", 5], "--mismatches"),
        ([CASE, "-l", 65, "-d", 1], "from 1 to 64"),
        ([CASE, "-l", 5, "-d", 5], "from 0 to 4"),
        ([CASE, "-l", 5, "-d", 1, "-q", 21], "cannot be met by 20"),
        ([CASE, "-l", 5, "-d", 1, "--engine", "fast"], "engine must be"),
        ([CASE, "-l", 5, "-d", 1, "--threads", 0], "threads must be"),
        ([CASE, "-l", 5, "-d", 1, "--device", "tpu"], "device must be"),
        ([CASE, "-l", 5, "-d", 1, "-o", CASE], "cannot write"),
        (
            [CASE, "-l", 5, "-d", 1, "--alphabet", "protein", "--engine", "halves"],
            "DNA and RNA only",
        ),
    ],
)
def test_bad_input_gets_one_line(arguments, cause, cli):
    status, out, err = cli("exact", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize("command", cli.commands)
def test_help_has_an_example(command, cli):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert f"  gpumotif {command}" in out.partition("Example")[2]


def imported_by(*arguments):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *GPUMOTIF[1:], *map(str, arguments)],
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.split("|")[-1].strip() for line in run.stderr.splitlines()}


def test_quick_runs_import_nothing_heavy():
    assert "numpy" not in imported_by("--help")
    arguments = "exact", CASE, "-l", 13, "-d", 4, "--device", "cpu"
    imported_by(*arguments)
    heavy = {"numba", "scipy", "rich", "cupy", "numpy.random", "gpumotif.formats.genes"}
    assert not heavy & imported_by(*arguments)


def test_a_terminal_gets_a_bar_and_ctrl_c_stops_the_run():
    ours, theirs = os.openpty()
    command = [
        *GPUMOTIF,
        "exact",
        CASE,
        "-l",
        "21",
        "-d",
        "8",
        "--device",
        "cpu",
        "--engine",
        "bitmap",
        "--threads",
        "1",
    ]
    with subprocess.Popen(
        command,
        stdout=theirs,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
        # A shell's background job ignores Ctrl-C, and its children would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        os.close(theirs)
        try:
            seen = b""
            while b" left" not in seen:
                seen += os.read(ours, 4096)
            run.send_signal(signal.SIGINT)
            assert run.wait(timeout=30) == 130
        finally:
            run.kill()  # or a failure would wait for the whole search
            os.close(ours)


def test_a_reader_that_leaves_early_is_no_error():
    command = [*GPUMOTIF, "exact", CASE, "-l", "8", "-d", "3", "--device", "cpu", "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.readline()
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 0)


SMALL_SEARCH = ["exact", CASE, "-l", "8", "-d", "1", "-q", "10", "--device", "cpu"]


def in_a_shell(redirection, *arguments, **settings):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *GPUMOTIF, *arguments]
    return subprocess.run(command, check=False, text=True, **settings)


@pytest.mark.parametrize("redirection", [">&-", "2>&-", "<&- >&- 2>&-", "2>/dev/full", "2>&1"])
def test_a_result_is_written_whatever_became_of_the_streams(redirection, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    search = "scan", CASE, "--motif", "GATTA", "-p", "0.1", "-o", tmp_path  # notes come first
    assert in_a_shell(redirection, *search, stdout=writing).returncode == 0
    os.close(writing)
    assert gpumotif.load(tmp_path).motifs[0].sites


@pytest.mark.parametrize(("redirection", "status"), [(">&-", 2), (">/dev/full", 1)])
def test_a_result_with_nowhere_to_go_is_a_failure(redirection, status):
    run = in_a_shell(redirection, *SMALL_SEARCH, "--quiet", stderr=subprocess.PIPE)
    assert (run.returncode, run.stderr.count("\n"), run.stderr[:6]) == (status, 1, "error:")


def test_a_broken_pipe_within_a_search_is_a_failure(cli, monkeypatch):
    def breaks(*_, **__):
        raise BrokenPipeError

    monkeypatch.setattr("gpumotif.api.exact.find_exact", breaks)
    assert cli(*SMALL_SEARCH)[0] == 1
