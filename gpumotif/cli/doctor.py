import click

from gpumotif.cli import shared


@click.command("doctor")
def command() -> int:
    """Check the hardware, and every GPU kernel.

    Says why a GPU is or is not used. The exit status is 1 if a GPU is there but fails a check.

    \b
    Example:
      gpumotif doctor
    """
    diagnosis = shared.call("doctor")
    click.echo(diagnosis)
    return 0 if diagnosis.is_healthy else 1
