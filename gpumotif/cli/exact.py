from typing import Any

import click

from gpumotif.cli import shared


@click.command("exact")
@shared.sequences
@click.option(
    "-l", "--length", type=int, required=True, metavar="N", help="Letters in a motif, up to 64."
)
@click.option(
    "-d", "--mismatches", type=int, required=True, metavar="N", help="Most mismatches in a site."
)
@shared.quorum("all")
@click.option(
    "--engine",
    metavar="NAME",
    help="bitmap, cover, halves, tuple, sigma, cmmf or crmf; all give one list.  [default: auto]",
)
@shared.strand("forward")
@shared.top
@shared.search
@shared.long_run
def command(sequences: str, **options: Any) -> None:
    """List every (l, d, q) motif.

    A motif is a word of l letters that occurs, with at most d mismatches, in at least q sequences.

    \b
    Example:
      gpumotif exact promoters.fa -l 15 -d 4 -q 80% -o results
    """
    shared.search_and_show("exact", sequences, **options)
