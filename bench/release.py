"""Exact search and first runs beside another checkout of gpumotif: CPU seconds of whole processes, on one thread.

    python -m bench.release CHECKOUT exact [CASE ...]
    python -m bench.release CHECKOUT start

bench/cases.py explains the names of cases. `bench.find_speed` does the same for `find`.
"""

import sys
import tempfile
from pathlib import Path

from bench.cases import CPU, DATA, exact_command, instance
from bench.timing import GPUMOTIF, best_of, gpumotif_of, print_row, run

EXACT_CASES = [
    *("l13_d4_q20", "l15_d5_q20", "l17_d6_q20", "l19_d7_q20", "l21_d8_q20", "l26_d9_q20"),
    *("l13_d3_q10", "l15_d4_q10", "l20_d6_q12", "l14_d4_q20_yeast", "l40_d12_q20"),
    *("l18_d5_q150_500x100", "l8_d4_q20_protein", "l11_d4_q20_protein", "l13_d7_q20_protein"),
]
FIRST_RUNS = {
    "find": ["find", DATA / "exact" / "l15_d5_q20.fa"],
    "exact": ["exact", DATA / "exact" / "l15_d5_q20.fa", "-l", 15, "-d", 5],
}


def print_comparison(name, old, new):
    print_row(name, f"{old:.2f}", f"{new:.2f}", f"{old / new:.2f}")


def exact(programs, scratch, *cases):
    for name in cases or EXACT_CASES:
        arguments = exact_command(*instance(name, scratch))[len(GPUMOTIF) :]
        commands = [[*program, *arguments, "--threads", 1] for program in programs]
        for command in commands:
            run(command, patience=20)  # compiles
        runs = [best_of(command) for command in commands]
        if runs[0].output != runs[1].output:
            raise SystemExit(f"{name}: the answers differ")
        print_comparison(name, *(it.cpu_seconds for it in runs))


def start(programs, _scratch):
    """Each is the best of three. With two threads a second process helps, so that time is the elapsed one."""
    for name, arguments in FIRST_RUNS.items():
        for threads, measure in ((1, "cpu_seconds"), (2, "seconds")):
            rounds = [
                [first_run(it, *arguments, "--threads", threads) for it in programs]
                for _ in range(3)
            ]
            best = (min(getattr(it, measure) for it in own) for own in zip(*rounds, strict=True))
            print_comparison(f"{name}, --threads {threads}", *best)


def first_run(program, *arguments):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        return run(["env", f"GPUMOTIF_CACHE_DIR={cache}", *program, *arguments, *CPU])


if __name__ == "__main__":
    checkout, part, *rest = sys.argv[1:]
    print_row("Case", "Before, s", "Now, s", "Times as fast")
    with tempfile.TemporaryDirectory() as folder:
        both = gpumotif_of(Path(checkout).resolve()), GPUMOTIF
        {"exact": exact, "start": start}[part](both, folder, *rest)
