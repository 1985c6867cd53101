from typing import Any

import click

from gpumotif.cli import shared


@click.command("vote")
@shared.sequences
@click.argument("results", metavar="[RESULT]...", nargs=-1)
@click.option(
    "--panel", is_flag=True, default=None, help="Run our own finders, beside the RESULTs."
)
@click.option(
    "--per-finder",
    type=int,
    metavar="N",
    help="Motifs of each finder that take part.  [default: 5]",
)
@click.option(
    "-p",
    "--p-value",
    type=float,
    metavar="P",
    help="Largest p-value of a site of a bare matrix.  [default: 1e-4]",
)
@shared.strand("both")
@shared.search
def command(sequences: str, results: tuple[str, ...], **options: Any) -> None:
    """Combine several finders' sites into one motif.

    With no RESULT, it runs seven finders of its own.
    A RESULT is a result folder, MEME's text, BED, FIMO's TSV, or a file of matrices (STREME, HOMER).

    \b
    Examples:
      gpumotif vote promoters.fa -o consensus
      gpumotif vote promoters.fa meme.txt --panel -o consensus
    """
    shared.search_and_show("vote", sequences, results, **options)
