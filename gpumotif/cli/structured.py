from typing import Any

import click

from gpumotif.cli import shared


@click.command("structured")
@shared.sequences
@click.option(
    "--template",
    required=True,
    metavar="TEMPLATE",
    help="LENGTH:ERRORS for each box, with gaps between: 6:1[15,19]6:1.",
)
@shared.quorum("all")
@click.option(
    "-d", "--max-errors", type=int, metavar="N", help="Most errors in all boxes together."
)
@click.option(
    "--delta", type=int, metavar="N", help="Sites must agree on each gap to within N letters."
)
@click.option(
    "--composition",
    multiple=True,
    metavar="LIMIT",
    help="Such as 'A<=6', or '1:CG>=3' for box 1. Repeatable.",
)
@click.option(
    "--count-repeats", is_flag=True, help="Count the places where a site starts, not sequences."
)
@shared.background("2")
@click.option(
    "--shuffles", type=int, metavar="N", help="Add Z and chi-squared scores from N shuffles."
)
@click.option(
    "--kmer", type=int, metavar="K", help="Shuffles keep the counts of K-mers.  [default: 3]"
)
@shared.strand("forward")
@shared.top
@shared.search
@shared.long_run
def command(sequences: str, **options: Any) -> None:
    """List every motif that fits a template of boxes and gaps.

    \b
    Example:
      gpumotif structured promoters.fa --template '6:1[15,19]6:1' -q 12% -o results
    """
    shared.search_and_show("structured", sequences, **options)
