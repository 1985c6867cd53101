"""The rows of a check, as one table and one JSON file."""

import itertools
import json
import re
import shlex
import sys
from dataclasses import asdict, dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

TIMED_ON = ("1 thread", "all cores", "cuda", "auto")
_OUTPUT_KEPT = 12_000  # characters, from its end
_DETAIL_SHOWN = 150
_ABSOLUTE_PATH = re.compile(r"(?<![\w.])(?:/[\w.@+-]+)+?((?:/[\w.@+-]+){1,3})(?![\w/.@+-])")


class Verdict(str, Enum):
    OK = "ok"
    ABSENT = "not run"  # the machine lacks the tool
    DIFFERS = "DIFFERS"
    FELL_BACK = "FELL BACK"
    HUNG = "HUNG"
    FAILED = "FAILED"
    NO_TIME = "NO TIME"  # its step's time ran out first


@dataclass
class Row:
    step: str
    name: str
    verdict: Verdict = Verdict.OK
    detail: str = ""
    seconds: dict[str, float] = field(default_factory=dict)  # of whole processes, by `TIMED_ON`
    search_seconds: dict[str, float] = field(default_factory=dict)  # between reading and writing
    gpu_share_under_auto: float | None = None
    output: str = ""  # of the child that failed

    @property
    def has_passed(self) -> bool:
        return self.verdict in (Verdict.OK, Verdict.ABSENT)


@dataclass
class Report:
    path: Path
    about: dict[str, Any]  # the hardware, the versions and the settings
    rows: list[Row] = field(default_factory=list)

    def add(self, row: Row) -> None:
        """Save after each row, so that a check that is killed keeps what it had."""
        self.rows.append(row)
        if not row.has_passed:
            print(f"{row.step}/{row.name}: {row.verdict.value}", file=sys.stderr, flush=True)
        self.save()

    def save(self) -> None:
        rows = [
            asdict(row) | {"output": _shareable(row.output), "detail": _shareable(row.detail)}
            for row in self.rows
        ]
        self.path.write_text(json.dumps(self.about | {"rows": rows}, indent=1) + "\n", "utf-8")

    def table(self) -> str:
        """Rows that passed and have no times are only counted."""
        lines = [["step", "row", "verdict", *(f"{it}, s" for it in TIMED_ON), ""]]
        for step, group in itertools.groupby(self.rows, lambda row: row.step):
            rows = list(group)
            shown = [row for row in rows if row.seconds or row.verdict != Verdict.OK]
            if counted := len(rows) - len(shown):
                lines.append([step, f"{counted} of {len(rows)}", "ok", *[""] * len(TIMED_ON), ""])
            lines += map(_cells, shown)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def rows_to_repeat(self) -> str:
        return shlex.join(f"{row.step}/{row.name}" for row in self.rows if not row.has_passed)


def _cells(row: Row) -> list[str]:
    times = (f"{row.seconds[it]:.2f}" if it in row.seconds else "" for it in TIMED_ON)
    share = row.gpu_share_under_auto
    remark = row.detail or ("" if share is None else f"auto gave the GPU {share:.0%}")
    return [row.step, row.name, row.verdict.value, *times, remark[:_DETAIL_SHOWN]]


def _shareable(output: str) -> str:
    """Return the end of it, with each absolute path cut to its last three parts."""
    return _ABSOLUTE_PATH.sub(r"...\1", output[-_OUTPUT_KEPT:])
