"""What a second thread gains for `find`, `enrich` and `scan`, as whole processes that write their files.

    python -m bench.threads GENOME JASPAR [--windows N] [--repeats N] [--before CHECKOUT]

GENOME is one chromosome, and JASPAR is in MEME's format. `scan` takes 200 of its matrices. Each time is the
best of some runs in turn. The serial share is the time for which one of two cores stood idle, start-up aside,
as a part of the time on one thread.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from xopen import xopen

from bench.cases import CPU
from bench.find_speed import write_windows_apart
from bench.timing import GPUMOTIF, gpumotif_of, print_row, run

SCANNED_MATRICES = 200


def write_some_matrices(database, path):
    with xopen(database) as file:
        head, *matrices = file.read().split("\nMOTIF")
    some = matrices[:: len(matrices) // SCANNED_MATRICES][:SCANNED_MATRICES]
    path.write_text("\nMOTIF".join([head, *some]))


def timed(command, threads, output):
    shutil.rmtree(output, ignore_errors=True)
    return run([*command, *CPU, "--threads", threads, "-o", output])


def tables_in(output):
    return [(output / name).read_bytes() for name in ("motifs.tsv", "regions.tsv")]


def compare(name, arguments, programs, repeats, output):
    settings = [(label, threads) for label in programs for threads in (1, 2)]
    runs = {setting: [] for setting in settings}
    answers = []
    for _ in range(repeats):
        for label, threads in settings:
            runs[label, threads].append(timed([*programs[label], *arguments], threads, output))
            answers.append(hash(tuple(tables_in(output))))
    if len(set(answers)) > 1:
        raise SystemExit(f"{name}: the answers differ")
    for label, program in programs.items():
        one, two = (min(runs[label, threads]) for threads in (1, 2))
        start_up = min(run([*program, "scan", "--help"]).seconds for _ in range(3))
        serial = (2 * two.seconds - two.cpu_seconds - start_up) / (one.seconds - start_up)
        print_row(
            f"{name}, {label}", f"{one.seconds:.1f}", f"{two.seconds:.1f}",
            f"{one.seconds / two.seconds:.2f}", f"{serial:.0%}",
            f"{one.megabytes:.0f}", f"{two.megabytes:.0f}",
        )  # fmt: skip


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("genome")
    parser.add_argument("jaspar")
    parser.add_argument("--windows", type=int, default=50_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--before", type=lambda path: Path(path).resolve())
    given = parser.parse_args()
    programs = {"now": GPUMOTIF} | ({"before": gpumotif_of(given.before)} if given.before else {})
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_windows_apart(given.genome, folder, [given.windows], 0)
        write_some_matrices(given.jaspar, folder / "some.meme")
        peaks = folder / f"peaks{given.windows}.fa"
        windows = [peaks, "--control", folder / f"control{given.windows}.fa"]
        commands = {
            "find": windows,
            "enrich": [*windows, "--motif", given.jaspar],
            "scan": [given.genome, "--motif", folder / "some.meme"],
        }
        print_row("Command", "One, s", "Two, s", "Gain", "Serial", "One, MB", "Two, MB")
        for name, arguments in commands.items():
            compare(name, [name, *arguments], programs, given.repeats, folder / "out")


if __name__ == "__main__":
    main()
