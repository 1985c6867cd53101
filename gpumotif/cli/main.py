"""The entry point: the list of commands, exit statuses and one-line errors."""

import contextlib
import gc
import importlib
import os
import shlex
import signal
import socket
import sys
import threading
import time
from collections.abc import Sequence
from typing import NoReturn

import click

from gpumotif.model.errors import GpumotifError, InputError, has_something_to_save
from gpumotif.model.wording import command_line
from gpumotif.version import __version__

COMMANDS = (
    "find",
    "enrich",
    "exact",
    "structured",
    "extract",
    "spaced",
    "vote",
    "align",
    "cluster",
    "scan",
    "compare",
    "generate",
    "evaluate",
    "merge",
    "doctor",
    "bench",
)

_BAD_INPUT = 2
_INTERRUPTED = 130
_SECONDS_TO_TIDY_UP = 0.6


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"gpumotif.cli.{cmd_name}").command
        return command


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gpumotif")
def cli() -> None:
    """Find the patterns that DNA, RNA or protein sequences share, on a GPU or a CPU.

    \b
    Example:
      gpumotif find promoters.fa -o results
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    typed = command_line.set(shlex.join(["gpumotif", *arguments]))
    try:
        status = cli.main(list(arguments) or ["--help"], "gpumotif", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "gpumotif"
        return _fail(f"{error.format_message().rstrip('.')}; see `{path} --help`", _BAD_INPUT)
    except InputError as error:
        return _fail(str(error), _BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        return _INTERRUPTED
    except (BrokenPipeError, SystemExit):  # click's way of saying that the reader has gone
        return 0
    except GpumotifError as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory; use fewer --threads, or a smaller input", 1)
    except OSError as error:
        return _fail(f"{error.filename or 'cannot write'}: {error.strerror or error}", 1)
    except Exception as error:
        if os.environ.get("GPUMOTIF_DEBUG"):
            raise
        return _fail(
            f"a fault in gpumotif ({error!r:.200}); please report it, with GPUMOTIF_DEBUG=1 set", 1
        )
    finally:
        command_line.reset(typed)


def _fail(message: str, status: int) -> int:
    click.echo(f"error: {' '.join(message.splitlines())}", err=True)
    return status


def main() -> NoReturn:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or they spin on our cores from NumPy's import on
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    threading.Thread(target=_enforce_interrupt, args=_signal_sockets(), daemon=True).start()
    status = run(sys.argv[1:])
    with contextlib.suppress(OSError):
        sys.stderr.flush()
    os._exit(status)  # without waiting for workers that are still in compiled code


def _signal_sockets() -> tuple[socket.socket, socket.socket]:
    listener, speaker = socket.socketpair()
    speaker.setblocking(False)
    signal.set_wakeup_fd(speaker.fileno())
    return listener, speaker


def _enforce_interrupt(listener: socket.socket, _speaker: socket.socket) -> None:
    """Python raises KeyboardInterrupt only between its own steps, and a compiler's can be long.

    A search with motifs to save is ended only by a second Ctrl-C.
    """

    def wait_for_one() -> None:
        while listener.recv(1) != bytes([signal.SIGINT]):
            pass

    wait_for_one()
    if has_something_to_save.is_set():
        wait_for_one()
    time.sleep(_SECONDS_TO_TIDY_UP)
    os._exit(_INTERRUPTED)
