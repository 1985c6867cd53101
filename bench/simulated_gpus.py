"""The real commands and the real scheduler, with simulated cards. No figure here is a GPU's.

    python -m bench.simulated_gpus [--stretch] [--repeats N] [--cards N,N] [--speeds X,X] [CASE ...]

A first run on the CPU records every operation's answer and time. A card of speed X then gives those
answers after sleeping for 1/X of the time that all the cores took, and for a launch's latency.
It takes three seconds to start. The CPU really computes.

A row of "time" has that of `auto` over that of `cpu`, each at its best. A row of "speed" has the work done in a second,
over the devices' summed speed, in the operations and searches that can be divided once the cards are there.

Fast cards end these runs within moments of starting. With --stretch the CPU sleeps too, and the kernels' work
grows with the devices' summed speed: it stands for an input that is large for them.
"""

import argparse
import contextlib
import itertools
import tempfile
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np

import gpumotif
from bench.cases import instance
from bench.replay import Recording, SimulatedCard
from bench.scale import planted
from bench.timing import print_row
from gpumotif.run.devices import available_cores
from tests.samples import essence

SECONDS_TO_START = 3
MATRICES = list(np.random.default_rng(0).dirichlet([0.4] * 4, (2_000, 12)))
STRUCTURED = {"template": "6:1[15,19]6:1", "quorum": 0.05}
# The command, the number and length of the sequences, and its options.
CASES = {
    "find-small": ("find", 20, 800, {}),
    "enrich-small": ("enrich", 500, 200, {"motif": MATRICES[:300]}),
    "scan-small": ("scan", 5, 1_000_000, {"motif": MATRICES[:100]}),
    "exact-small": ("exact", 20, 600, {"length": 17, "mismatches": 6}),
    "structured-small": ("structured", 500, 100, STRUCTURED),
    "spaced-small": ("spaced", 10, 500, {}),
    "find": ("find", 200_000, 200, {}),
    "enrich": ("enrich", 100_000, 200, {"motif": MATRICES}),
    "scan": ("scan", 20, 5_000_000, {"motif": MATRICES, "p_value": 1e-6}),
    "exact": ("exact", 20, 600, {"length": 21, "mismatches": 8}),
    "structured": ("structured", 25_000, 200, STRUCTURED),
    "spaced": ("spaced", 35, 2_000, {}),
}


@contextlib.contextmanager
def machine_with(cards, speed):
    """Gives a list that will hold the time at which the cards had started."""
    ready = []
    is_over = threading.Event()

    def open_gpu(index):
        is_over.wait(SECONDS_TO_START)
        ready.append(time.perf_counter())
        return SimulatedCard(f"cuda:{index}", speed)

    with (
        mock.patch("gpumotif.api.plumbing.search.may_have_gpu", return_value=True),
        mock.patch("gpumotif.run.devices.count_gpus", return_value=cards),
        mock.patch("gpumotif.run.devices.open_gpu", open_gpu),
        mock.patch("gpumotif.run.shared_gpu.SharedGpu._check"),
    ):
        yield ready
        is_over.set()


def timed(search, device):
    started = time.perf_counter()
    result = search(device)
    return time.perf_counter() - started, result


def measure(search, recording, answer, cards, speed, is_stretched):
    """The seconds of a run with `auto`, and the fraction of the summed speed that it got."""
    summed = 1 + cards * speed
    with machine_with(cards, speed) as ready, recording.replayed(summed if is_stretched else None):
        seconds, result = timed(search, "auto")
        started = max(ready, default=np.inf)
    assert essence(result) == answer, result.notes
    return seconds - recording.seconds_lost, recording.speed_since(started) / summed


def report(case, machines, is_stretched, repeats):
    command, count, length, options = CASES[case]
    with tempfile.TemporaryDirectory() as scratch:
        if command == "exact":  # on yeast-like letters it would find a flood of motifs
            fasta, *_ = instance(f"l{options['length']}_d{options['mismatches']}_q20", scratch)
        else:
            fasta = planted(Path(scratch), count, length)

        def search(device):
            return getattr(gpumotif, command)(fasta, **options, device=device)

        recording = Recording(available_cores())
        with machine_with(0, 0), recording.recorded():
            answer = essence(search("auto"))
        alone = []
        together = []
        for _ in range(repeats):
            alone += [] if is_stretched else [timed(search, "cpu")[0]]
            together.append(
                [measure(search, recording, answer, *it, is_stretched) for it in machines]
            )
    seconds, fractions = np.array(together).T
    if not is_stretched:
        ratios = seconds.min(axis=1) / min(alone)
        print_row(case, "time", f"{min(alone):.2f}", *(f"{it:.2f}" for it in ratios))
    if not case.endswith("-small"):
        print_row(case, "speed", "", *(f"{it:.0%}" for it in np.median(fractions, axis=1)))


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--cards", default="1,4")
    parser.add_argument("--speeds", default="0.1,1,10,100")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--stretch", action="store_true")
    given = parser.parse_args()
    counts = map(int, given.cards.split(","))
    machines = list(itertools.product(counts, map(float, given.speeds.split(","))))
    print(f"{available_cores()} cores")
    print_row("Case", "Figure", "cpu, s", *(f"{cards} x {speed:g}" for cards, speed in machines))
    for case in given.cases:
        report(case, machines, given.stretch, given.repeats)


if __name__ == "__main__":
    main()
