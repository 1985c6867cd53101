"""What every step uses: the chosen rows, the time that is left, and children that run this checkout."""

import fnmatch
import importlib.metadata
import os
import sys
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from bench.gpu_check.processes import Outcome, run_limited
from bench.gpu_check.report import Row, Verdict

Item = TypeVar("Item")

CHECKOUT = Path(__file__).resolve().parents[2]
WHEELS = CHECKOUT / ".wheels"
CHILD = "bench.gpu_check.child"


class RowFailedError(Exception):
    def __init__(self, verdict: Verdict, detail: str = "", output: str = "") -> None:
        super().__init__(detail)
        self.verdict = verdict
        self.detail = detail
        self.output = output


@dataclass
class Harness:
    scratch: Path
    chosen: list[str]  # each STEP or STEP/ROW
    is_emulated: bool
    is_small: bool
    patience: float  # multiplies every time limit
    cores: int
    step: str = ""
    deadline: float = float("inf")  # of this step, by `time.monotonic`
    operations: list[str] = field(default_factory=list)  # that have a check
    caches: list[Path] = field(default_factory=list)  # of compiled code

    def wants(self, row: str) -> bool:
        name = f"{self.step}/{row}"
        return any(it == self.step or fnmatch.fnmatchcase(name, it) for it in self.chosen)

    def python(self, module: str, *arguments: object) -> list[str]:
        emulator = ["tests.emulator"] if self.is_emulated else []
        return [sys.executable, "-m", *emulator, module, *map(str, arguments)]

    def attempt(self, command: Sequence[str], seconds: float, folder: Path = CHECKOUT) -> Outcome:
        """Run a child for at most `seconds`, and never past the step's end."""
        left = self.deadline - time.monotonic()
        if left < 1:
            raise RowFailedError(Verdict.NO_TIME)
        paths = [CHECKOUT, self.scratch / "site", *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, paths))}
        # Start-up is timed too, so Python must keep its bytecode. CI would fail a skipped test.
        for name in ("PYTHONDONTWRITEBYTECODE", "CI"):
            environment.pop(name, None)
        return run_limited(command, min(seconds * self.patience, left), folder, environment)

    def run(self, command: Sequence[str], seconds: float, folder: Path = CHECKOUT) -> Outcome:
        """Like `attempt`, but anything other than status 0 fails the row."""
        outcome = self.attempt(command, seconds, folder)
        if outcome.status is None:
            verdict = (
                Verdict.HUNG if outcome.seconds >= seconds * self.patience else Verdict.NO_TIME
            )
            detail = f"after {outcome.seconds:.0f} s, at {outcome.where_it_stopped}"
            raise RowFailedError(verdict, detail, outcome.output)
        if outcome.status < 0:
            detail = f"signal {-outcome.status}, at {outcome.where_it_stopped}"
            raise RowFailedError(Verdict.FAILED, detail, outcome.output)
        if outcome.status:
            raise RowFailedError(Verdict.FAILED, outcome.last_line, outcome.output)
        return outcome

    def rows(
        self, check: Callable[[Row, Item], None], items: Iterable[tuple[str, Item]], at_once: int
    ) -> Iterator[Row]:
        """Yield a row for each chosen item as it ends. `check` fills it in, or raises `RowFailedError`."""

        def checked(name: str, item: Item) -> Row:
            row = Row(self.step, name)
            try:
                check(row, item)
            except RowFailedError as failure:
                row.verdict, row.detail, row.output = (
                    failure.verdict,
                    failure.detail,
                    failure.output,
                )
            return row

        pool = ThreadPoolExecutor(at_once)
        try:
            futures = [pool.submit(checked, name, item) for name, item in items if self.wants(name)]
            yield from (future.result() for future in as_completed(futures))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def unpack_missing_wheels(self) -> None:
        for wheel in sorted(WHEELS.glob("*.whl")):
            name = wheel.name.split("-")[0]
            if not any(importlib.metadata.distributions(name=name)):
                with zipfile.ZipFile(wheel) as archive:
                    archive.extractall(self.scratch / "site")
        sys.path.append(str(self.scratch / "site"))

    def compiled_files(self) -> int:
        return sum(len(os.listdir(cache)) for cache in self.caches if cache.is_dir())
