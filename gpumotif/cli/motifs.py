"""The commands that take motifs alone."""

import dataclasses
from pathlib import Path
from typing import Any

import click

from gpumotif.cli import shared


@click.command()
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@shared.scoring(bonus="0", purity="1")
@click.option("--max-length", type=int, metavar="N", help="Gaps may not stretch a motif past this.")
@shared.strand("both")
@shared.as_json
@shared.device
def align(first: str, second: str, as_json: bool, **options: Any) -> None:
    """Align two patterns within their gap constraints.

    A and B are patterns, or motif files.

    \b
    Example:
      gpumotif align 'AGCAT[0,3]TCG[2,5]GCTC' 'AGC[14,30]TCTC'
    """
    shared.show_object(shared.call("align", first, second, **options), as_json)


@click.command()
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
def cluster(motifs: str, as_json: bool, **options: Any) -> None:
    """Align many patterns, and draw their tree.

    FILE has one pattern a line, or is a motif file or a result folder.

    \b
    Example:
      gpumotif cluster patterns.txt --cutoff 50 -o clusters
    """
    shared.show_object(
        shared.call("cluster", motifs if motifs == "-" else Path(motifs), **options), as_json
    )


@click.command()
@click.argument("motifs")
@click.argument("database", metavar="DB")
@click.option("--matches", type=int, metavar="N", help="How many for each motif.  [default: 5]")
@shared.strand("both")
@shared.output
@shared.as_json
@shared.quiet
def compare(motifs: str, database: str, as_json: bool, **options: Any) -> None:
    """Name the closest known motifs.

    MOTIFS is a motif file, a result folder or a pattern; DB is a motif file such as JASPAR's.

    \b
    Example:
      gpumotif compare results jaspar.meme -o matches
    """
    shared.show_rows(
        [
            dataclasses.asdict(match)
            for match in shared.call("compare", motifs, database, **options)
        ],
        as_json,
    )
    if options["output"] is not None:
        shared.note(f"the results are in {options['output']}")
