from typing import Any

import click

from gpumotif.cli import shared


@click.command("evaluate")
@click.argument("predicted")
@click.argument("true")
@click.option(
    "--sequences",
    metavar="FASTA",
    help="The sequences, for nSp and nCC. A result folder knows them.",
)
@click.option(
    "--motif-id",
    metavar="ID",
    help="The predicted motif to judge.  [default: a result's first; all of a file]",
)
@click.option("--boxes-only", is_flag=True, help="Count only the boxes of a site, not its gaps.")
@shared.as_json
@shared.quiet
def command(predicted: str, true: str, as_json: bool, **options: Any) -> None:
    """Measure predicted sites against the true ones.

    Each is an output folder, a BED file or FIMO's TSV. The measures are those of Tompa et al. (2005).

    \b
    Example:
      gpumotif evaluate results synthetic/sites.bed
    """
    shared.show_rows(shared.call("evaluate", predicted, true, **options), as_json)
