"""Time and memory of whole processes on large inputs, with all cores.

python -m bench.scale [CASE ...]
"""

import sys
import tempfile
from pathlib import Path

import gpumotif
from bench.timing import GPUMOTIF, print_row, run

PROMOTERS = Path(__file__).parents[1] / "examples" / "yeast_met.fa"
# The command, then the number and length of the sequences.
CASES = {
    "find-small": (["find"], 20, 800),
    "find-10k": (["find"], 10_000, 200),
    "find-100k": (["find"], 100_000, 200),
    "spaced-small": (["spaced"], 10, 1_000),
    "spaced-large": (["spaced"], 35, 2_000),
    # Last, since a child's peak memory counts this process's, which the long list swells.
    "structured-hard": (["structured", "--template", "6:1[17,17]6:2", "-q", "2%"], 1_100, 200),
}


def planted(folder, count, length):
    """A FASTA file of yeast-like sequences, 60% of which have a 12-mer with one error."""
    gpumotif.generate(
        count=count,
        sequence_length=length,
        background=PROMOTERS,
        box_length=12,
        mismatches=1,
        probability=0.6,
        output=folder,
    )
    return Path(folder, "sequences.fa")


def main():
    print_row("Case", "Seconds", "MB", "Motifs")
    for name in sys.argv[1:] or CASES:
        (command, *options), count, length = CASES[name]
        with tempfile.TemporaryDirectory() as scratch:
            fasta = planted(scratch, count, length)
            done = run([*GPUMOTIF, command, fasta, *options, "--device", "cpu", "--quiet"])
        print_row(name, f"{done.seconds:.1f}", f"{done.megabytes:.0f}", done.output.count("\n") - 1)


if __name__ == "__main__":
    main()
