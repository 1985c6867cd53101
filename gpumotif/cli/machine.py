"""The commands that check and measure this machine."""

from typing import Any

import click

from gpumotif.cli import shared


@click.command()
def doctor() -> int:
    """Check the hardware, and every GPU kernel.

    Says why a GPU is or is not used. The exit status is 1 if a GPU is there but fails a check.

    \b
    Example:
      gpumotif doctor
    """
    diagnosis = shared.call("doctor")
    click.echo(diagnosis)
    return 0 if diagnosis.is_healthy else 1


@click.command()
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
def bench(as_json: bool, **options: Any) -> None:
    """Measure kernels, engines and whole commands on this machine.

    \b
    Example:
      gpumotif bench -o my_machine.json
    """
    shared.show_rows(shared.call("bench", **options), as_json)
