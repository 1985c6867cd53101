"""Whether `auto` picks a good exact engine, over a grid of sequence counts, lengths and quorums.

    python -m bench.choice [CASE ...]

Each engine's seconds on one thread are timed on runs of units from all over its search, and stand beside
what its counted effort foretold. A `>` marks an engine that ended no run in time.
"""

import itertools
import sys
import tempfile
import time

from bench.cases import instance
from bench.timing import print_row
from gpumotif.compute.backend import CPU
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, spread_out
from gpumotif.engines.exact.choice import build_engine, choose_engine
from gpumotif.formats.sequences import read_sequences
from gpumotif.stats.chance import composition

NAMES = ("bitmap", "cover", "halves", "tuple")
SIZES = [(20, 600), (100, 200), (500, 100), (40, 3_000)]
CASES = [
    f"l{length}_d{errors}_q{round(share * count)}_{count}x{letters}"
    for (length, errors), (count, letters), share in itertools.product(
        [(15, 3), (18, 5), (20, 5), (22, 6)], SIZES, (0.3, 0.6, 1.0)
    )
] + [
    "l17_d6_q20",
    "l18_d6_q16",
    "l19_d7_q20",
    "l20_d7_q20",
    "l21_d8_q20",
    "l22_d8_q20",
    "l23_d9_q20",
]
PATIENCE = 0.6  # seconds for each engine


def timed(engine):
    """Its seconds, and whether they are only a lower bound."""
    next(iter(engine.run(CPU, range(1))), None)
    size, runs, deadline = 1, [], time.process_time() + PATIENCE
    for number in itertools.count(1):
        first, started = spread_out(number, engine.units // size) * size, time.process_time()
        is_cut = any(
            time.process_time() > deadline for _ in engine.run(CPU, range(first, first + size))
        )
        seconds = time.process_time() - started
        if is_cut or size == engine.units:
            mean = sum(runs) / len(runs) if runs else 0
            return max(mean, seconds) / size * engine.units, is_cut and not runs
        runs.append(seconds)
        if len(runs) == 1 and seconds < PATIENCE / 24:
            size, runs = min(4 * size, engine.units), []


def judge(case, scratch):
    fasta, length, errors, quorum = instance(case, scratch)
    sequences = read_sequences(fasta, print)
    problem = MotifProblem(pack_windows(sequences, length, False), errors, quorum)
    inputs = problem, composition(sequences, False), False
    engines = {name: build_engine(name, *inputs) for name in NAMES}
    chosen = choose_engine("auto", *inputs, []).name
    times = {name: timed(engine) for name, engine in engines.items()}
    cells = (
        f"{'>' * cut}{it:.3g} ({engines[name].estimate(0.04).seconds:.2g})"
        for name, (it, cut) in times.items()
    )
    ratio = (times[chosen][0] + 0.4) / (min(times.values())[0] + 0.4)  # with Python's start
    print_row(case, *cells, chosen, f"{ratio:.2f}")
    return ratio


def main():
    print_row("Case", *NAMES, "auto", "auto / best")
    with tempfile.TemporaryDirectory() as scratch:
        ratios = [judge(case, scratch) for case in sys.argv[1:] or CASES]
    print(
        f"{sum(it <= 1.5 for it in ratios)} of {len(ratios)} are within 1.5; the worst is {max(ratios):.2f}"
    )


if __name__ == "__main__":
    main()
