"""`make gpu-check`, in a copy of the checkout that has faults put into it."""

import importlib
import importlib.metadata
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from bench.gpu_check import cases
from bench.gpu_check.report import Report, Row
from gpumotif.cli.main import cli
from gpumotif.engines.exact.choice import ENGINES
from tests import samples
from tests.emulator import build


@pytest.fixture
def checkout(tmp_path):
    for name in ("bench", "gpumotif", "kernels", "tests/emulator"):
        shutil.copytree(samples.ROOT / name, tmp_path / name)
    for name in ("Makefile", "pyproject.toml", "tests/__init__.py", "tests/conftest.py"):
        shutil.copy(samples.ROOT / name, tmp_path / name)
    build.BUILT.mkdir(parents=True, exist_ok=True)
    (tmp_path / "build").mkdir()
    (tmp_path / "build" / "emulator").symlink_to(build.BUILT)
    return tmp_path


def edit(path, right, wrong):
    text = path.read_text()
    assert text.count(right) == 1
    path.write_text(text.replace(right, wrong))


def check(checkout, arguments):
    """Return what it printed, and its rows by name."""
    command = [
        "make",
        "-s",
        "gpu-check",
        f"PYTHON={sys.executable}",
        f"ARGS=--emulated {arguments}",
    ]
    run = subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=False)
    (path,) = checkout.glob("build/emulated-gpu-*.json")
    stored = json.loads(path.read_text())
    path.unlink()
    assert stored["machine"]["gpus"][0]["name"] == "emulated GPU"
    rows = {f"{row['step']}/{row['name']}": row for row in stored["rows"]}
    has_passed = all(row["verdict"] == "ok" for row in rows.values())
    assert (run.returncode == 0) == has_passed, run.stderr
    return run.stdout, rows


def verdicts(rows):
    return {name: row["verdict"] for name, row in rows.items()}


def test_a_wrong_kernel_is_reported_alone_and_in_its_commands(checkout):
    edit(checkout / "kernels/scan.cu", "is_hit = penalty <= allowance", "is_hit = penalty == 0")
    chosen = "kernels/matrix_hits kernels/coverage answers/scan answers/cluster"
    printed, rows = check(checkout, f"--patience 4 {chosen}")
    assert verdicts(rows) == {
        "kernels/matrix_hits": "DIFFERS",
        "kernels/coverage": "ok",
        "answers/scan": "DIFFERS",
        "answers/cluster": "ok",
    }
    assert re.search(r"answers +scan +DIFFERS +cuda: .*sites\.tsv", printed)
    assert printed.endswith('make gpu-check ARGS="kernels/matrix_hits answers/scan"\n')


def test_a_hang_costs_one_row_and_says_where(checkout):
    end = "  if (motif >= motifs) return;\n"
    edit(checkout / "kernels/best_sites.cu", end, f"  for (volatile int on = 1; on;) {{}}\n{end}")
    printed, rows = check(checkout, "--patience 0.6 kernels/best_sites kernels/coverage")
    assert verdicts(rows) == {"kernels/best_sites": "HUNG", "kernels/coverage": "ok"}
    assert re.search(r"HUNG .* at gpumotif/compute/best_sites/cuda.py:\d+ in best_sites", printed)


@pytest.mark.parametrize(
    ("file", "right", "wrong", "detail"),
    [
        ("run/devices.py", 'if device == "cpu":', "if device:", "the CPU did 100%"),
        (
            "compute/scan/cuda.py",
            "    return gpu.collect",
            "    raise MemoryError\n    gpu.collect",
            "its work goes to",
        ),
    ],
    ids=["silently", "with a note"],
)
def test_a_run_that_falls_back_to_the_cpu_fails(file, right, wrong, detail, checkout):
    edit(checkout / "gpumotif" / file, right, wrong)
    _, rows = check(checkout, "--patience 4 times/scan")
    assert verdicts(rows) == {"times/scan": "FELL BACK"}
    assert detail in rows["times/scan"]["detail"]


def test_times_tests_and_the_sanitizer_get_their_rows(checkout, monkeypatch):
    (checkout / "tests/test_good.py").write_text(
        "def test_card(gpu): pass\ndef test_other(): 1 / 0\n"
    )
    (checkout / "tests/test_bad.py").write_text("def test_on(device): assert device == 'cpu'\n")
    sanitizer = checkout / "compute-sanitizer"
    sanitizer.write_text(
        '#!/bin/sh\n[ "$1" = --tool=racecheck ] && echo "1 hazard" && exit 1\nshift 4; exec "$@"\n'
    )
    sanitizer.chmod(0o755)
    monkeypatch.setenv("PATH", str(checkout), prepend=os.pathsep)
    _, rows = check(checkout, "--patience 4 times/scan tests 'sanitizer/*-coverage'")
    assert verdicts(rows) == {
        "times/scan": "ok",
        "tests/test_bad": "FAILED",
        "tests/test_good": "ok",
        "sanitizer/memcheck-coverage": "ok",
        "sanitizer/racecheck-coverage": "FAILED",
    }
    assert set(rows["times/scan"]["seconds"]) == {"1 thread", "all cores", "cuda", "auto"}
    assert rows["tests/test_bad"]["detail"] == "1 failed: test_on[cuda]"


def test_with_no_card_it_says_so_in_one_line(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    command = [sys.executable, "-m", "bench.gpu_check"]
    run = subprocess.run(command, cwd=samples.ROOT, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr == "cannot check: there is no NVIDIA GPU here\n"


def test_the_file_holds_no_whole_path_of_the_machine(tmp_path):
    report = Report(tmp_path / "out.json", {})
    report.add(
        Row("kernels", "refine", output='File "/home/someone/clone/gpumotif/run/cards.py", 1/2')
    )
    (row,) = json.loads(report.path.read_text())["rows"]
    assert row["output"] == 'File ".../gpumotif/run/cards.py", 1/2'


def test_every_engine_and_every_command_with_a_device_is_compared():
    commands = cli.commands
    with_a_device = {
        name for name, it in commands.items() if "device" in [p.name for p in it.params]
    }
    compared = cases.answers(cases.sizes_of("answers", is_small=False))
    left_out = with_a_device - {case.line.split()[0] for case in compared.values()}
    assert left_out == {"align", "bench"}  # one launches no kernel, and the other only times them
    assert set(cases.ENGINES) == set(ENGINES)


def test_every_dependency_is_expected_on_the_machine_or_brought_as_a_wheel():
    wheels = re.search(
        r"^GPU_WHEELS \?= (.*)", (samples.ROOT / "Makefile").read_text(), re.MULTILINE
    )
    expected = re.search(
        "The machine must have (.*?)\\. ", (samples.ROOT / "docs/gpu-check.md").read_text()
    )
    provided = set(re.findall(r"[\w.-]+", f"{wheels[1]} {expected[1]}".lower()))
    required = (it for it in importlib.metadata.requires("gpumotif") if "extra ==" not in it)
    assert {
        re.match(r"[\w.-]+", it)[0].replace("backports-", "backports.") for it in required
    } <= provided
