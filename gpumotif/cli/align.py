from typing import Any

import click

from gpumotif.cli import shared


@click.command("align")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@shared.scoring(bonus="0", purity="1")
@click.option("--max-length", type=int, metavar="N", help="Gaps may not stretch a motif past this.")
@shared.strand("both")
@shared.as_json
@shared.device
def command(first: str, second: str, as_json: bool, **options: Any) -> None:
    """Align two patterns within their gap constraints.

    A and B are patterns, or motif files.

    \b
    Example:
      gpumotif align 'AGCAT[0,3]TCG[2,5]GCTC' 'AGC[14,30]TCTC'
    """
    shared.show_object(shared.call("align", first, second, **options), as_json)
