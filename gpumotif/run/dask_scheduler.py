"""The connection to a Dask scheduler, which may be lost or frozen at any time."""

import contextlib
import logging
import pkgutil
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from gpumotif.model.errors import DeviceError, InputError
from gpumotif.model.wording import first_line, shown
from gpumotif.run import source_digest

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_ANSWER = 60  # after which a scheduler counts as lost
# Python's own function imports this name, so that asking for it needs nothing of ours there.
PROBE = pkgutil.resolve_name, f"{source_digest.__name__}:SOURCE_DIGEST"


def fault_in_code(answer: object) -> str:
    """Say what is wrong with a machine that gave this answer to `PROBE`; "" if nothing is."""
    if answer == source_digest.SOURCE_DIGEST:
        return ""
    if isinstance(answer, ImportError) and answer.name != source_digest.__name__:
        return f"cannot import gpumotif ({first_line(answer)})"
    return "has other gpumotif code than this machine"


class Scheduler(contextlib.ExitStack):
    def __init__(self, scheduler: Any, has_checkpoint: bool) -> None:
        """`scheduler` is an address, or a `Client`, which stays open."""
        super().__init__()
        self._has_checkpoint = has_checkpoint
        try:
            self.client = self._connect(scheduler)
            self._address = self.client.scheduler.address
            self._check_code()
        except BaseException:
            self.close()
            raise

    def _connect(self, scheduler: Any) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise DeviceError("a scheduler needs Dask; install gpumotif's dask extra") from None
        if isinstance(scheduler, Client):
            if scheduler.status != "running":
                raise DeviceError("that Dask client is closed; connect again")
            return scheduler
        if not isinstance(scheduler, str):
            raise InputError(
                f"the scheduler must be an address or a Dask Client, not {type(scheduler).__name__}"
            )
        # Its client logs every broken connection at length. The run ends with one line instead.
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado")):
            self.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"cannot reach the scheduler {shown(scheduler)} ({first_line(error)}); "
                "check its address"
            ) from None
        self.callback(_close, client)
        return client

    def _check_code(self) -> None:
        """The scheduler unpacks every task before it hands it on."""
        try:
            answer = self.ask(self.client.run_on_scheduler, *PROBE)
        except ImportError as error:
            answer = error
        if fault := fault_in_code(answer):
            raise DeviceError(
                f"the scheduler {self._address} {fault}; install gpumotif there as it is here"
            )

    def submit(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return the future of a task that only this worker may run."""
        try:
            return self.client.submit(function, *arguments, pure=False, workers=[worker])
        except Exception:
            if self.client.status == "running":
                raise
            raise self.lost() from None

    def ask(self, question: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Dask would wait for ever for a scheduler whose machine has frozen."""
        answers: list[Any] = []
        errors: list[BaseException] = []

        def ask() -> None:
            try:
                answers.append(question(*arguments, **options))
            except (Exception, CancelledError) as error:
                errors.append(error)

        thread = threading.Thread(target=ask, daemon=True)
        thread.start()
        thread.join(_SECONDS_TO_ANSWER)
        if answers:
            return answers[0]
        if errors and self.client.status == "running" and not isinstance(errors[0], OSError):
            raise errors[0]
        raise self.lost()

    def lost(self) -> DeviceError:
        return DeviceError(f"the scheduler {self._address} was lost; {self.how_to_go_on}")

    @property
    def how_to_go_on(self) -> str:
        if self._has_checkpoint:
            return (
                "the checkpoint is kept, so mend the cluster and repeat the command with --resume"
            )
        return "mend the cluster and start again, with -o so that --resume can go on next time"


def _close(client: Any) -> None:
    with contextlib.suppress(Exception):  # the scheduler may be gone
        client.close(timeout=2)
