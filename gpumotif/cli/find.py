from typing import Any

import click

from gpumotif.cli import shared


@click.command("find")
@shared.sequences
@shared.motif_count("3, and up to 10 while they are significant")
@shared.control
@click.option(
    "--known",
    metavar="DB",
    help="Name each motif's matches in this motif file, and rank its motifs as enrich does.",
)
@shared.background("what fits the data best")
@shared.strand("both")
@shared.search
def command(sequences: str, **options: Any) -> None:
    """Discover motifs of any shape, with no parameters.

    \b
    Example:
      gpumotif find peaks.fa --known jaspar.meme -o results
    """
    shared.search_and_show("find", sequences, **options)
