"""A progress bar with the time left, or a line of status, for terminals and notebooks. Quick runs never draw one."""

import html
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from gpumotif.model.wording import duration, log

_PATIENCE = 0.5  # seconds before a bar appears
_LONG_RUN = 3_600
_SLOW_BATCH = 3
_BATCHES_TO_GROW = 8


class Forecast:
    """Warns once if a search will take hours."""

    def __init__(self) -> None:
        self._batches = self._slow_batches = 0
        self._has_warned = False

    def add(self, seconds: float, units: int, units_left: int, workers: int) -> None:
        self._batches += 1
        self._slow_batches += seconds > _SLOW_BATCH
        # A worker's first batch may have had to compile, and its next few are mostly set-up.
        is_telling = (
            self._slow_batches > workers
            if seconds > _SLOW_BATCH
            else self._batches > _BATCHES_TO_GROW * workers
        )
        needed = seconds / units * units_left / workers
        if is_telling and needed > _LONG_RUN and not self._has_warned:
            self._has_warned = True
            log.warning(f"at this pace the search needs about {duration(needed)}")


class Progress:
    def __init__(self, label: str, total: int, visible: bool, done: int = 0) -> None:
        self._label = label
        self._total = max(total, 1)
        self._visible = visible
        self._started = time.monotonic()
        self._done_before = done
        self._done = done
        self._bar: _TerminalBar | _NotebookBar | None = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.close()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def seconds_left(self) -> float | None:
        done = self._done - self._done_before
        return self.elapsed * (self._total - self._done) / done if done else None

    def advance(self, count: int) -> None:
        self._done += count
        if not self._visible or self.elapsed < _PATIENCE:
            return
        self._bar = self._bar or (_NotebookBar if _in_notebook() else _TerminalBar)(self._label)
        left = self.seconds_left()
        self._bar.show(self._done / self._total, "" if left is None else f"{duration(left)} left")


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class _TerminalBar:
    def __init__(self, label: str) -> None:
        from rich import progress
        from rich.console import Console

        columns = (
            progress.TextColumn(label, markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
        )
        self._bar = progress.Progress(
            *columns,
            "{task.description}",
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1)
        self._bar.start()

    def show(self, share: float, left: str) -> None:
        self._bar.update(self._task, completed=share, description=left)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Plain HTML, which needs no widget extension."""

    def __init__(self, label: str) -> None:
        self._label = html.escape(label)
        self._last_shown = 0.0
        display: Any = sys.modules["IPython"].display.display
        self._handle = display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, share: float, left: str) -> None:
        if time.monotonic() - self._last_shown > 0.25:
            self._last_shown = time.monotonic()
            bar = f'{self._label} <progress value="{share:.3f}"></progress> {left}'
            self._handle.update({"text/html": bar}, raw=True)

    def say(self, line: str) -> None:
        self._handle.update({"text/html": f"<code>{html.escape(line)}</code>"}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": ""}, raw=True)


class Status:
    """One line that says what a search of unknown length is doing, and for how long it has run."""

    def __init__(self, visible: bool) -> None:
        self.text = ""
        self._visible = visible
        self._started = time.monotonic()
        self._is_over = threading.Event()
        self._thread = threading.Thread(target=self._keep_showing, daemon=True)
        # A notebook gives a display to the cell that is running, so it is made on this thread.
        self._in_notebook = _NotebookBar("") if visible and _in_notebook() else None

    def __enter__(self) -> "Status":
        if self._visible:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        if self._visible:
            self._thread.join()

    def _lines(self) -> Iterator[str]:
        while not self._is_over.wait(_PATIENCE):
            minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
            yield f"{minutes}:{seconds:02} {self.text}"

    def _keep_showing(self) -> None:
        if self._in_notebook:
            for line in self._lines():
                self._in_notebook.say(line)
            self._in_notebook.close()
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        live = Live(
            console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
        )
        for line in self._lines():
            live.start()
            live.update(Text(line, no_wrap=True, overflow="ellipsis"), refresh=True)
        live.stop()
