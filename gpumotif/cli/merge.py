from typing import Any

import click

from gpumotif.cli import shared


@click.command("merge")
@click.argument("directories", metavar="DIR...", nargs=-1, required=True)
@shared.output
@shared.device
def command(directories: tuple[str, ...], **options: Any) -> None:
    """Make one result from the shards of a run.

    \b
    Example:
      gpumotif merge shard-*/ -o results
    """
    shared.search_and_show("merge", directories, **options)
