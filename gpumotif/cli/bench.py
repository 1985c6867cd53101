from typing import Any

import click

from gpumotif.cli import shared


@click.command("bench")
@click.option("--repeats", type=int, metavar="N", help="Timed runs of each task.  [default: 3]")
@click.option("--quick", is_flag=True, help="Tiny inputs: shows that all works, not how fast.")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Write the figures, and what this machine is, to a file to send in.",
)
@shared.as_json
@shared.hardware
@shared.quiet
def command(as_json: bool, **options: Any) -> None:
    """Measure kernels, engines and whole commands on this machine.

    \b
    Example:
      gpumotif bench -o my_machine.json
    """
    shared.show_rows(shared.call("bench", **options), as_json)
