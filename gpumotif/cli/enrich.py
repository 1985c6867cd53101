from typing import Any

import click

from gpumotif.cli import shared


@click.command("enrich")
@shared.sequences
@click.option(
    "--motif",
    multiple=True,
    required=True,
    metavar="DB",
    help="A motif file, a folder of them, a result folder or a pattern. Repeatable.",
)
@shared.control
@click.option(
    "--depleted", is_flag=True, help="Rank by depletion: rarer in the input than expected."
)
@click.option(
    "--top",
    type=int,
    metavar="N",
    help="Groups whose representative gets sites and a logo.  [default: 20]",
)
@shared.strand("both")
@shared.search
def command(sequences: str, **options: Any) -> None:
    """Rank known motifs by their enrichment.

    \b
    Example:
      gpumotif enrich peaks.fa --motif jaspar.meme -o results
    """
    shared.search_and_show("enrich", sequences, **options)
