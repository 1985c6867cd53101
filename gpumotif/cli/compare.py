import dataclasses
from typing import Any

import click

from gpumotif.cli import shared


@click.command("compare")
@click.argument("motifs")
@click.argument("database", metavar="DB")
@click.option("--matches", type=int, metavar="N", help="How many for each motif.  [default: 5]")
@shared.strand("both")
@shared.output
@shared.as_json
@shared.quiet
def command(motifs: str, database: str, as_json: bool, **options: Any) -> None:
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
