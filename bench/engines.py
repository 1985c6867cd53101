"""The exact engines against one another: whole processes, one thread, with their lists compared.

    python -m bench.engines [--patience SECONDS] [--engines auto,bitmap,...] [CASE ...]
    python -m bench.engines --growth

bench/cases.py explains the names of cases.
"""

import argparse
import tempfile

from bench.cases import compile_engines, exact_command, instance
from bench.timing import best_of, print_row

ENGINES = ("auto", "bitmap", "cover", "halves", "tuple", "sigma", "cmmf", "crmf")
CASES = [
    "l13_d4_q20", "l15_d5_q20", "l17_d6_q20", "l13_d3_q10", "l15_d4_q10", "l14_d4_q20_yeast",
    "l20_d6_q12", "l26_d9_q20", "l40_d12_q20", "l8_d4_q20_protein", "l11_d4_q20_protein", "l13_d7_q20_protein",
]  # fmt: skip
SIZES = [(20, 600), (60, 600), (200, 600), (20, 2000), (20, 3000), (20, 6000)]


def race(name, engines, patience, scratch):
    command, runs = [*exact_command(*instance(name, scratch)), "--threads", 1], {}
    for engine in engines:
        if not (engine in ("cover", "halves") and "protein" in name):
            runs[engine] = best_of([*command, "--engine", engine], patience)
    finished = {engine: run for engine, run in runs.items() if run.finished}
    if len({run.output for run in finished.values()}) != 1:
        raise SystemExit(f"{name}: the answers differ")
    cells = {
        engine: f"{run.seconds:.1f}" if run.finished else f"> {patience:.0f}"
        for engine, run in runs.items()
    }
    best = min(run.seconds for engine, run in finished.items() if engine != "auto")
    print_row(
        name, *(cells.get(engine, "") for engine in ENGINES), f"{runs['auto'].seconds / best:.2f}"
    )


def growth(scratch):
    print_row("(l, d)", *(f"{count} x {length}" for count, length in SIZES))
    for length, mismatches in ((15, 4), (26, 7)):
        names = (f"l{length}_d{mismatches}_q{count}_{count}x{letters}" for count, letters in SIZES)
        runs = (
            best_of([*exact_command(*instance(name, scratch)), "--threads", 1]) for name in names
        )
        print_row((length, mismatches), *(f"{run.seconds:.1f}" for run in runs))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--patience", type=float, default=180, help="seconds after which a run is stopped"
    )
    parser.add_argument(
        "--growth", action="store_true", help="time auto on more and longer sequences"
    )
    parser.add_argument("--engines", default=",".join(ENGINES))
    parser.add_argument("cases", nargs="*", default=CASES)
    arguments = parser.parse_args()
    compile_engines()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.growth:
            return growth(scratch)
        print_row("Case", *ENGINES, "auto / best")
        for name in arguments.cases:
            race(name, arguments.engines.split(","), arguments.patience, scratch)


if __name__ == "__main__":
    main()
