"""The commands that make test data, and score a finder on it."""

import math
import sys
from collections.abc import Callable
from typing import Any

import click

from gpumotif.cli import shared


def _axis(*names: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(*names, multiple=True, **settings)


def _weights_or_path(text: str) -> Any:
    try:
        return tuple(map(float, text.split(","))) if "," in text else text
    except ValueError:
        return text


def _counts(text: str) -> Any:
    return tuple(map(int, text.split(",")))


@click.command()
@_axis("-n", "--count", type=int, metavar="N", help="Sequences.  [default: 20]")
@_axis("--sequence-length", metavar="N|MIN-MAX", help="Letters in each.  [default: 600]")
@_axis(
    "--background",
    type=_weights_or_path,
    metavar="FILE|A,C,G,T",
    help="Sample sequences, a MEME background file, or weights.  [default: uniform]",
)
@_axis(
    "--order",
    type=int,
    metavar="N",
    help="Its Markov order. Without a background, the model is random.",
)
@_axis(
    "--motif",
    type=lambda text: tuple(text.split("+")),
    metavar="PATTERN_OR_FILE",
    help="What to plant; join several with +.  [default: made up]",
)
@_axis(
    "--boxes", type=int, metavar="N", help="Boxes in a made-up motif; 0 plants none.  [default: 1]"
)
@_axis("-l", "--box-length", metavar="N|MIN-MAX", help="Letters in each of them.  [default: 15]")
@_axis("--gap", metavar="N|MIN-MAX", help="Letters between them.  [default: 4-18]")
@_axis(
    "--motif-background",
    type=_weights_or_path,
    metavar="FILE|A,C,G,T",
    help="What they are drawn from.  [default: the background]",
)
@_axis("--motif-order", type=int, metavar="N", help="Its Markov order.")
@_axis(
    "-d",
    "--mismatches",
    type=_counts,
    metavar="N[,N...]",
    help="In each box of a site.  [default: 0]",
)
@_axis(
    "--mutation",
    metavar="KIND",
    help="arbitrary (the FM model), variable (VM) or positional.  [default: arbitrary]",
)
@_axis(
    "--probability",
    type=shared.share,
    metavar="P",
    help="Share of sequences that get a site.  [default: 1]",
)
@_axis(
    "--repeat-probability",
    type=shared.share,
    metavar="P",
    help="Chance of one more site, each time.  [default: 0]",
)
@_axis(
    "--reverse-probability",
    type=shared.share,
    metavar="P",
    help="Chance of the other strand.  [default: 0]",
)
@click.option("--alphabet", type=click.Choice(["dna", "rna", "protein"]), help="[default: dna]")
@click.option(
    "--replicates", type=int, metavar="N", help="Sets for each combination.  [default: 1]"
)
@shared.seed
@click.option(
    "-o", "--output", metavar="DIR", help="Write FASTA, the true sites and a summary here."
)
@shared.quiet
def generate(**options: Any) -> None:
    """Make synthetic sequences with known sites.

    Repeat any option down to --reverse-probability to get a set for every combination.
    Without -o, one set goes to standard output as FASTA.

    \b
    Examples:
      gpumotif generate -l 15 -d 4 -o synthetic
      gpumotif generate --boxes 2 --boxes 3 -l 9-14 -d 0 -d 1 -o grid
    """
    options = {
        name: list(value) or None if isinstance(value, tuple) else value
        for name, value in options.items()
    }
    sets = math.prod(len(it) for it in options.values() if isinstance(it, list))
    sets *= options["replicates"] or 1
    if sets > 1 and options["output"] is None:
        raise click.UsageError(f"{sets} sets need a folder; name one with -o")
    datasets = shared.call("generate", **options)
    if options["output"] is None:
        sys.stdout.writelines(datasets[0].fasta())
    if len(datasets) == 1:
        shared.note(
            f"planted {', '.join(motif.pattern for motif in datasets[0].motifs) or 'nothing'}"
        )
    if options["output"] is not None:
        shared.note(f"the sets are listed in {options['output']}/datasets.tsv")


@click.command()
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
def evaluate(predicted: str, true: str, as_json: bool, **options: Any) -> None:
    """Measure predicted sites against the true ones.

    Each is an output folder, a BED file or FIMO's TSV. The measures are those of Tompa et al. (2005).

    \b
    Example:
      gpumotif evaluate results synthetic/sites.bed
    """
    shared.show_rows(shared.call("evaluate", predicted, true, **options), as_json)
