"""A progress bar with the time left, or a line of status, for terminals and notebooks. Quick runs never draw one."""

import contextlib
import html
import sys
import threading
import time
from collections.abc import Callable, Iterator

from gpumotif.model.wording import duration, log

Show = Callable[[str, float], None]  # a text, and the fraction done

_PATIENCE = 0.5  # seconds before a bar appears
_SECONDS_BETWEEN_UPDATES = 0.25  # of a notebook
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


class Progress(contextlib.ExitStack):
    def __init__(self, label: str, total: int, visible: bool, done: int = 0) -> None:
        super().__init__()
        self._label = label
        self._total = max(total, 1)
        self._visible = visible
        self._started = time.monotonic()
        self._done_before = done
        self._done = done
        self._show: Show | None = None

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
        self._show = self._show or self.enter_context(_display(self._label))
        left = self.seconds_left()
        self._show("" if left is None else f"{duration(left)} left", self._done / self._total)


class Status(contextlib.ExitStack):
    """One line that says what a search of unknown length is doing, and for how long it has run."""

    def __init__(self, visible: bool) -> None:
        super().__init__()
        self.text = ""
        self._is_over = threading.Event()
        if visible:
            # A notebook gives a display to the cell that is running, so it is made on this thread.
            show = self.enter_context(_display(label=None))
            thread = threading.Thread(target=self._keep_showing, args=(show,), daemon=True)
            thread.start()
            self.callback(thread.join)
            self.callback(self._is_over.set)

    def _keep_showing(self, show: Show) -> None:
        started = time.monotonic()
        while not self._is_over.wait(_PATIENCE):
            minutes, seconds = divmod(int(time.monotonic() - started), 60)
            show(f"{minutes}:{seconds:02} {self.text}", 0)


def _display(label: str | None) -> contextlib.AbstractContextManager[Show]:
    """With a `label` it has a bar before its text."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _in_notebook(label) if hasattr(shell, "kernel") else _on_terminal(label)


@contextlib.contextmanager
def _on_terminal(label: str | None) -> Iterator[Show]:
    from rich import progress
    from rich.console import Console

    bar = (
        [
            progress.TextColumn(label, markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
        ]
        if label
        else []
    )
    display = progress.Progress(
        *bar,
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = display.add_task("", total=1)

    def show(text: str, fraction: float) -> None:
        display.update(task, description=text, completed=fraction)
        display.start()

    try:
        yield show
    finally:
        display.live.stop()


@contextlib.contextmanager
def _in_notebook(label: str | None) -> Iterator[Show]:
    """Plain HTML, since Rich's would need a widget extension."""
    handle = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)
    last_shown = 0.0

    def show(text: str, fraction: float) -> None:
        nonlocal last_shown
        if time.monotonic() - last_shown > _SECONDS_BETWEEN_UPDATES:
            last_shown = time.monotonic()
            bar = (
                f'{html.escape(label)} <progress value="{fraction:.3f}"></progress> '
                if label
                else ""
            )
            handle.update({"text/html": f"{bar}<code>{html.escape(text)}</code>"}, raw=True)

    try:
        yield show
    finally:
        handle.update({"text/html": ""}, raw=True)
