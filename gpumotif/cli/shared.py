"""Options that mean the same in every command, and the printing of results."""

import contextlib
import dataclasses
import json
import logging
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import click

import gpumotif
from gpumotif.model.errors import GpumotifError, InputError, UnfinishedSearch

if TYPE_CHECKING:
    from gpumotif.api.result import Result

Function = TypeVar("Function", bound=Callable[..., Any])


def together(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def share(text: str) -> float:
    """0.8 or 80%."""
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def strand(default: str) -> Callable[[Function], Function]:
    return click.option(
        "--strand",
        type=click.Choice(["both", "forward"]),
        help=f"Strands to search.  [default: {default}]",
    )


def quorum(default: str) -> Callable[[Function], Function]:
    text = f"Sequences that must have a site: a count (14) or a share (70%).  [default: {default}]"
    return click.option("-q", "--quorum", metavar="N|N%", help=text)


def background(order: str, usual: str = "the input") -> Callable[[Function], Function]:
    return together(
        click.option(
            "--background",
            metavar="FILE|uniform",
            help=f"Sequences, or a MEME background file.  [default: {usual}]",
        ),
        click.option(
            "--order",
            type=int,
            metavar="N",
            help=f"Markov order of the background.  [default: {order}]",
        ),
    )


def scoring(bonus: str, purity: str) -> Callable[[Function], Function]:
    return together(
        click.option(
            "--bonus",
            type=float,
            metavar="LAMBDA",
            help=f"Reward for runs of matches.  [default: {bonus}]",
        ),
        click.option(
            "--purity",
            type=float,
            metavar="MU",
            help=f"How good a column must be to count as a match, 0 to 1.  [default: {purity}]",
        ),
        click.option(
            "--matrix",
            metavar="FILE",
            help="Scores of A, C, G, T and the gap.  [default: match 4, mismatch -1]",
        ),
    )


def motif_count(default: str) -> Callable[[Function], Function]:
    text = f"How many motifs to look for.  [default: {default}]"
    return click.option("--motifs", type=int, metavar="N", help=text)


control = click.option(
    "--control",
    metavar="FILE|matched|genes|none",
    help="Sequences to compare with; or, with --genome, windows like the input in length, GC and CpG, "
    "or the other genes. Without scores, a list of genes gets those genes, and peaks in find get matched.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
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
hardware = together(
    click.option(
        "--device", metavar="auto|cpu|cuda|cuda:N", help="Where to compute.  [default: auto]"
    ),
    click.option("--threads", type=int, metavar="N", help="CPU threads.  [default: all cores]"),
)
device = together(hardware, quiet)
search = together(
    output,
    click.option(
        "--alphabet", type=click.Choice(["auto", "dna", "rna", "protein"]), help="[default: auto]"
    ),
    click.option("--mask-lowercase", is_flag=True, help="Treat lower-case letters as masked."),
    click.option(
        "--genome",
        metavar="FILE",
        help="Read INPUT as peaks, other intervals or genes of this FASTA or 2bit genome.",
    ),
    click.option(
        "--annotation",
        metavar="FILE",
        help="Its genes, as GTF, GFF3 or BED. INPUT may then list genes, and peaks get their nearest.",
    ),
    click.option(
        "--upstream",
        type=int,
        metavar="N",
        help="Letters of a promoter before the start of transcription.  [default: 500]",
    ),
    click.option(
        "--downstream", type=int, metavar="N", help="Letters of it from there on.  [default: 0]"
    ),
    click.option(
        "--region",
        type=click.Choice(["promoter", "3utr"]),
        help="The part of each listed gene to search.  [default: promoter]",
    ),
    click.option(
        "--gene-column",
        metavar="HEADING",
        help="The column of INPUT that has the genes.  [default: the one that fits]",
    ),
    click.option(
        "--width",
        type=int,
        metavar="N",
        help="Take N letters around each interval's summit or centre.",
    ),
    click.option(
        "--count-from",
        type=int,
        metavar="0|1",
        help="Take ids such as chr1:250-350 for places in a genome, counted from 0 (bedtools) or 1 "
        "(samtools). With --genome, say how INPUT's starts count.",
    ),
    click.option(
        "--sample",
        type=int,
        metavar="N",
        help="Search a random sample of N sequences or intervals, from a file of any size.",
    ),
    seed,
    device,
)


long_run = together(
    click.option("--resume", is_flag=True, help="Go on from the checkpoint in the output folder."),
    click.option("--shard", metavar="I/N", help="Do part I of N, for a job array; then see merge."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(
            f"{'note' if record.levelno < logging.WARNING else 'warning'}: {record.getMessage()}",
            file=sys.stderr,
        )


def call(function: str, *arguments: Any, **options: Any) -> Any:
    """Call the library. Options that were not given keep its defaults, so those are stated once."""
    if sys.__stdout__ is None and options.get("output") is None:
        raise InputError("standard output is closed, so the result would be lost")
    is_quiet = options.pop("quiet", False)
    logger = logging.getLogger("gpumotif")
    logger.handlers = [_Notes()]
    logger.propagate = False
    logger.setLevel(logging.WARNING if is_quiet else logging.INFO)
    if "device" in options and function != "bench":  # a bar would disturb its timings
        options["progress"] = sys.stderr.isatty() and not is_quiet
    given = {name: value for name, value in options.items() if value is not None and value != ()}
    try:
        return getattr(gpumotif, function)(*arguments, **given)
    except BrokenPipeError as error:  # click would take it for a reader that has seen enough
        raise GpumotifError(f"the run ended early: {error}") from error


def note(text: str) -> None:
    logging.getLogger("gpumotif").info(text)


def show_rows(rows: list[dict[str, Any]] | dict[str, Any], as_json: bool) -> None:
    """One row or several: as JSON, as a table on a terminal, or as TSV."""
    from gpumotif.formats.results.columns import decoded
    from gpumotif.formats.results.tsv import plain_cell, rows_tsv
    from gpumotif.stored.result_json import encode

    listed = [rows] if isinstance(rows, dict) else rows
    texts = [{name: plain_cell(name, value) for name, value in row.items()} for row in listed]
    if as_json:
        click.echo("".join(map(decoded, encode(rows if isinstance(rows, dict) else tuple(rows)))))
    elif sys.stdout.isatty():
        from gpumotif.report.summary import heading
        from gpumotif.report.terminal import print_table

        print_table([{heading(name): cell for name, cell in row.items()} for row in texts])
    elif listed:
        click.echo("".join(rows_tsv(listed, list(listed[0]))), nl=False)


def show_object(value: Any, as_json: bool) -> None:
    """A dataclass: as JSON, or as it prints."""
    click.echo(
        json.dumps(dataclasses.asdict(value), default=lambda array: array.tolist())
        if as_json
        else value
    )


def show(
    result: "Result", output: str | None, piped: Iterable[str | memoryview] | None = None
) -> None:
    """A table on a terminal; otherwise `piped`, or motifs.tsv, unless there is an output folder."""
    from gpumotif.formats.results.columns import decoded
    from gpumotif.formats.results.tsv import motifs_tsv
    from gpumotif.report.summary import headline

    if sys.stdout.isatty():
        from gpumotif.report.terminal import print_findings

        print_findings(result)
        if piped is not None and output is None:
            note("a pipe or -o gets the sites")
    else:
        if output is None:
            sys.stdout.writelines(
                map(decoded, motifs_tsv(result.motifs) if piped is None else piped)
            )
        note(headline(result))
    if output is not None:
        note(f"the results are in {output}")


def search_and_show(function: str, *arguments: Any, **options: Any) -> None:
    try:
        show(call(function, *arguments, **options), options["output"])
    except UnfinishedSearch as interruption:
        with contextlib.suppress(OSError):  # Ctrl-C also ends the reader of a pipe
            show(interruption.result, str(interruption.folder) if interruption.folder else None)
            sys.stdout.flush()
        raise
