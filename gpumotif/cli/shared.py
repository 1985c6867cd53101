"""Options that mean the same in every command, and the printing of results."""

import logging
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import click

import gpumotif

if TYPE_CHECKING:
    from gpumotif.api.result import Result

Function = TypeVar("Function", bound=Callable[..., Any])


def together(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def strand(default: str) -> Callable[[Function], Function]:
    return click.option(
        "--strand",
        type=click.Choice(["both", "forward"]),
        help=f"Strands to search.  [default: {default}]",
    )


def quorum(default: str) -> Callable[[Function], Function]:
    text = f"Sequences that must have a site: a count (14) or a share (70%).  [default: {default}]"
    return click.option("-q", "--quorum", metavar="N|N%", help=text)


sequences = click.argument("sequences", metavar="INPUT")
output = click.option(
    "-o", "--output", metavar="DIR", help="Write the result files to this folder."
)
top = click.option(
    "--top",
    type=int,
    metavar="N",
    help="Motifs that get a matrix, sites and a logo.  [default: 20]",
)
seed = click.option(
    "--seed", type=int, metavar="N", help="Seed of every random choice.  [default: 0]"
)
quiet = click.option("--quiet", is_flag=True, help="No progress bar and no notes.")
device = together(
    click.option(
        "--device", metavar="auto|cpu|cuda|cuda:N", help="Where to compute.  [default: auto]"
    ),
    click.option("--threads", type=int, metavar="N", help="CPU threads.  [default: all cores]"),
    quiet,
)
search = together(
    output,
    click.option(
        "--alphabet", type=click.Choice(["auto", "dna", "rna", "protein"]), help="[default: auto]"
    ),
    click.option("--mask-lowercase", is_flag=True, help="Treat lower-case letters as masked."),
    seed,
    device,
)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(
            f"{'note' if record.levelno < logging.WARNING else 'warning'}: {record.getMessage()}",
            file=sys.stderr,
        )


def call(function: str, *arguments: Any, **options: Any) -> Any:
    """Call the library. Options that were not given keep its defaults, so those are stated once."""
    is_quiet = options.pop("quiet", False)
    logger = logging.getLogger("gpumotif")
    logger.handlers, logger.propagate = [_Notes()], False
    logger.setLevel(logging.WARNING if is_quiet else logging.INFO)
    if "device" in options:
        options["progress"] = sys.stderr.isatty() and not is_quiet
    given = {name: value for name, value in options.items() if value is not None and value != ()}
    return getattr(gpumotif, function)(*arguments, **given)


def show(result: "Result", output: str | None, piped: Iterable[str] | None = None) -> None:
    """A table on a terminal; otherwise `piped`, or motifs.tsv, unless there is an output folder."""
    from gpumotif.formats.tables import motifs_tsv
    from gpumotif.report.summary import headline

    logger = logging.getLogger("gpumotif")
    if sys.stdout.isatty():
        from gpumotif.report.terminal import print_findings

        print_findings(result)
    else:
        if output is None:
            sys.stdout.writelines(motifs_tsv(result.motifs) if piped is None else piped)
        logger.info(headline(result))
    if output is not None:
        logger.info(f"the results are in {output}")


def search_and_show(function: str, *arguments: Any, **options: Any) -> None:
    show(call(function, *arguments, **options), options["output"])
