from typing import Any

import click

from gpumotif.cli import shared


@click.command("cluster")
@click.argument("motifs", metavar="FILE")
@click.option(
    "--cutoff",
    type=float,
    metavar="HEIGHT",
    help="Cut the tree, which is 100 high, here.  [default: 100]",
)
@click.option("--variant", type=click.Choice(["accurate", "fast"]), help="[default: accurate]")
@shared.scoring(bonus="1", purity="0.5")
@shared.strand("both")
@shared.output
@shared.as_json
@shared.device
def command(motifs: str, as_json: bool, **options: Any) -> None:
    """Align many patterns, and draw their tree.

    FILE has one pattern a line, or is a motif file or a result folder.

    \b
    Example:
      gpumotif cluster patterns.txt --cutoff 50 -o clusters
    """
    from pathlib import Path

    shared.show_object(
        shared.call("cluster", motifs if motifs == "-" else Path(motifs), **options), as_json
    )
