"""What checkpoints cost, how even shards are, and what a second Dask worker gains.

python -m bench.long_runs FASTA LENGTH MISMATCHES
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

import gpumotif
from bench.timing import print_row
from gpumotif.compute.backend import CPU
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem
from gpumotif.engines.exact.engine import BitmapEngine
from gpumotif.formats.sequences import read_sequences
from gpumotif.run.shards import Shard
from gpumotif.stats.chance import composition
from gpumotif.stored.checkpoint import FILE_NAME, Checkpoint

SHARDS = (16, 256)


def shards(fasta, length, mismatches):
    """All units are timed in one pass, so a change in the machine's speed hits every shard alike."""
    sequences = read_sequences(fasta, print)
    problem = MotifProblem(pack_windows(sequences, length, False), mismatches, len(sequences))
    job = BitmapEngine(problem, composition(sequences, False))
    cuts = {total: [Shard(at + 1, total).units_of(job) for at in range(total)] for total in SHARDS}
    bounds = sorted({units.stop for own in itertools.chain(*cuts.values()) for units in own})
    list(job.run(CPU, range(1)))  # compiles
    clock = {0: time.thread_time()}
    for start, stop in itertools.pairwise([0, *bounds]):
        list(job.run(CPU, range(start, stop)))
        clock[stop] = time.thread_time()
    for total, every in cuts.items():
        seconds = [sum(clock[units.stop] - clock[units.start] for units in own) for own in every]
        mean = sum(seconds) / total
        print_row(
            f"{total} shards",
            f"{min(seconds) / mean - 1:+.0%} to {max(seconds) / mean - 1:+.0%} of even",
            f"projected gain {sum(seconds) / max(seconds):.0f}x",
        )


def checkpoints(search):
    """Recording is timed by doing it again."""
    with tempfile.TemporaryDirectory() as scratch:
        search(shard=(1, 8), output=scratch, threads=1)
        (batches,) = Checkpoint.read(Path(scratch, FILE_NAME)).batches.values()
        again, started = Checkpoint(Path(scratch, "again"), {}), time.perf_counter()
        for batch in batches:
            again.record("bitmap", batch)
        share = (time.perf_counter() - started) / sum(batch.seconds for batch in batches)
    print_row(f"recording {len(batches)} batches", f"{share:.2%} of their time")


def dask(search):
    seconds = []
    for workers in (1, 2):
        with (
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
            ) as cluster,
            Client(cluster) as client,
        ):
            started = time.perf_counter()
            search(scheduler=client)
            seconds.append(time.perf_counter() - started)
    print_row(
        f"one Dask worker {seconds[0]:.1f} s",
        f"two {seconds[1]:.1f} s",
        f"{seconds[0] / seconds[1]:.2f}x",
    )


def main(fasta, length, mismatches):
    def search(**options):
        return gpumotif.exact(
            fasta,
            length=int(length),
            mismatches=int(mismatches),
            engine="bitmap",
            device="cpu",
            **options,
        )

    shards(fasta, int(length), int(mismatches))
    checkpoints(search)
    dask(search)


if __name__ == "__main__":
    main(*sys.argv[1:])
