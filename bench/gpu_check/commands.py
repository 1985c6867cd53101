"""The steps that run whole commands on several devices, and compare the files that they write."""

import functools
import json
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bench.gpu_check.cases import Case, Sizes, sizes_of
from bench.gpu_check.harness import CHILD, Harness, RowFailedError
from bench.gpu_check.report import Row, Verdict

_SECONDS_FOR_INPUTS = 60
_THREADS_FOR_AN_ANSWER = 2
_FELL_BACK = re.compile(r".*(its work goes to|using the CPU|leaving out a GPU).*")
_HOW_IT_RAN = ("device", "device_shares", "timings", "command_line", "options", "notes")
_LARGEST_PARSED = 20_000_000  # bytes of result.json; a larger one's tables are still compared
_HEAD_BYTES = 65_536


class Written(NamedTuple):
    """What one run left in its folder."""

    contents: dict[str, Any]  # by file: its checksum, or what in it cannot depend on the device
    cpu_share: float | None  # of the kernels' work, for a command that records it
    search_seconds: float | None
    has_motifs: bool


def compare_devices(
    harness: Harness, cases_of: Callable[[Sizes], dict[str, Case]], is_timed: bool
) -> Iterator[Row]:
    cases = cases_of(sizes_of(harness.step, harness.is_small))
    cases = {name: case for name, case in cases.items() if harness.wants(name)}
    if not cases:
        return
    inputs = harness.scratch / harness.step
    inputs.mkdir()
    size = "small" if harness.is_small else "real"
    try:
        harness.run(
            harness.python(CHILD, "inputs", harness.step, size), _SECONDS_FOR_INPUTS, inputs
        )
    except RowFailedError as failure:
        yield Row(
            harness.step,
            "*",
            failure.verdict,
            f"no inputs: {failure.detail}",
            output=failure.output,
        )
        return
    check = functools.partial(_compare, harness, inputs, is_timed)
    yield from harness.rows(check, cases.items(), at_once=1 if is_timed else harness.cores)
    shutil.rmtree(inputs)


def _compare(harness: Harness, inputs: Path, is_timed: bool, row: Row, case: Case) -> None:
    """All the cores go first, as the reference. One thread goes last, as it takes longest."""
    reference = None
    for label in sorted(case.devices, key=lambda it: it == "1 thread"):
        try:
            written = _run(harness, inputs, is_timed, row, case, label)
            reference = reference or written
            _require_same(written, reference)
        except RowFailedError as failure:
            failure.detail = f"{label}: {failure.detail}"
            raise


def _run(
    harness: Harness, inputs: Path, is_timed: bool, row: Row, case: Case, label: str
) -> Written:
    device = label if label in ("cuda", "auto") else "cpu"
    threads = harness.cores if is_timed else _THREADS_FOR_AN_ANSWER
    output = inputs / f"{row.name}.out"
    arguments = [*case.line.split(), "--device", device, "-o", output.name]
    arguments += ["--threads", str(1 if label == "1 thread" else threads)]
    program = (CHILD, "with_card_started") if device == "auto" and not is_timed else ("gpumotif",)
    for _ in range(2):  # a timed run is repeated if it had to compile
        shutil.rmtree(output, ignore_errors=True)
        compiled = harness.compiled_files()
        outcome = harness.run(harness.python(*program, *arguments), case.seconds, inputs)
        if fallback := _FELL_BACK.search(outcome.output):
            raise RowFailedError(Verdict.FELL_BACK, fallback[0], outcome.output)
        if not is_timed or harness.compiled_files() == compiled:
            break
    written = _read(output)
    shutil.rmtree(output)
    if device == "cuda" and written.cpu_share:
        detail = f"the CPU did {written.cpu_share:.0%} of the kernels' work"
        raise RowFailedError(Verdict.FELL_BACK, detail, outcome.output)
    if device == "auto" and written.cpu_share is not None:
        row.gpu_share_under_auto = round(1 - written.cpu_share, 4)
    if is_timed and written.search_seconds is not None:
        row.seconds[label] = round(outcome.seconds, 3)
        row.search_seconds[label] = written.search_seconds
    return written


def _read(folder: Path) -> Written:
    from gpumotif.stored.ownership import read_manifest

    contents: dict[str, Any] = dict(read_manifest(folder) or {})
    del contents["report.html"]  # it shows the device and the time
    result = folder / "result.json"
    if not result.exists():
        return Written(contents, None, None, has_motifs=True)
    contents[result.name] = None
    if result.stat().st_size <= _LARGEST_PARSED:
        stored = json.loads(result.read_bytes())
        contents[result.name] = {key: it for key, it in stored.items() if key not in _HOW_IT_RAN}
    with result.open(encoding="utf-8") as file:
        head = file.read(_HEAD_BYTES)
    shares, timings = (_object_in(head, key) for key in ("device_shares", "timings"))
    with (folder / "motifs.tsv").open(encoding="utf-8") as table:
        has_motifs = bool(table.readline() and table.readline())
    return Written(contents, shares.get("cpu", 0), timings["search"], has_motifs)


def _object_in(head: str, key: str) -> dict[str, float]:
    return json.JSONDecoder().raw_decode(head.partition(f'"{key}":')[2].lstrip())[0]


def _require_same(written: Written, reference: Written) -> None:
    names = sorted(written.contents.keys() | reference.contents.keys())
    if different := [it for it in names if written.contents.get(it) != reference.contents.get(it)]:
        raise RowFailedError(Verdict.DIFFERS, f"not the CPU's {', '.join(different)}")
    if not written.has_motifs:
        raise RowFailedError(
            Verdict.FAILED, "it found no motif, so equal files would prove nothing"
        )
