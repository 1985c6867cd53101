"""The entry point: the list of commands, exit statuses and one-line errors."""

import gc
import os
import shlex
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from gpumotif.cli import machine, motifs, searches, synthetic
from gpumotif.cli.process import INTERRUPTED, StopSignals, prepare_streams
from gpumotif.model.errors import GpumotifError, InputError
from gpumotif.model.wording import command_line
from gpumotif.version import __version__

_COMMANDS = (
    searches.find, searches.enrich, searches.exact, searches.structured, searches.extract,
    searches.spaced, searches.vote, motifs.align, motifs.cluster, searches.scan, motifs.compare,
    synthetic.generate, synthetic.evaluate, searches.merge, machine.doctor, machine.bench,
)  # fmt: skip
_BAD_INPUT = 2


class _InGivenOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InGivenOrder,
    commands=_COMMANDS,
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
        return INTERRUPTED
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
    prepare_streams()
    signals = StopSignals()
    signals.install()
    status = run(sys.argv[1:])
    # Without waiting for workers that are still in compiled code.
    os._exit(signals.exit_status if status == INTERRUPTED else status)
