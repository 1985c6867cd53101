from typing import Any

import click

from gpumotif.cli import shared


@click.command("spaced")
@shared.sequences
@click.option(
    "-l",
    "--length",
    type=int,
    metavar="N",
    help="Letters that a motif lies within.  [default: 8, 15 and 20]",
)
@click.option(
    "--coverage",
    type=shared.share,
    metavar="R",
    help="Least share of them in segments.  [default: 0.5 and 0.8]",
)
@shared.quorum("100%, 50% and 10%")
@click.option(
    "--submotif", type=int, metavar="N", help="Letters in the shortest segment.  [default: 5]"
)
@click.option(
    "-d",
    "--mismatches",
    type=int,
    metavar="N",
    help="Most mismatches in each submotif.  [default: 1]",
)
@shared.background("2")
@shared.strand("both")
@shared.top
@shared.search
@shared.long_run
def command(sequences: str, **options: Any) -> None:
    """Find motifs with fixed spacers.

    \b
    Example:
      gpumotif spaced promoters.fa --background all_promoters.fa -o results
    """
    shared.search_and_show("spaced", sequences, **options)
