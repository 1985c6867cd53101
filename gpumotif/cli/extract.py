from typing import Any

import click

from gpumotif.cli import shared


@click.command("extract")
@shared.sequences
@shared.motif_count("3")
@click.option(
    "-l", "--length", metavar="MIN-MAX", help="A guess at the motif's span.  [default: 10-30]"
)
@click.option(
    "--conserved", metavar="MIN-MAX", help="Letters in a fragment's boxes.  [default: 4-6]"
)
@click.option(
    "-d", "--mismatches", type=int, metavar="N", help="Most mismatches in a fragment.  [default: 0]"
)
@shared.quorum("as low as chance allows")
@click.option("--fragments", type=int, metavar="N", help="How many to assemble.  [default: 40]")
@shared.background("what fits the data best")
@shared.strand("both")
@shared.search
def command(sequences: str, **options: Any) -> None:
    """Find structured motifs of unknown shape.

    \b
    Example:
      gpumotif extract promoters.fa -o results
    """
    shared.search_and_show("extract", sequences, **options)
