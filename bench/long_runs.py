"""What checkpoints cost, how even shards are, and what a second Dask worker gains.

python -m bench.long_runs FASTA LENGTH MISMATCHES
"""

import sys
import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

import gpumotif
from bench.timing import print_row
from gpumotif.run.checkpoint import FILE_NAME, Checkpoint

SHARDS = 16


def shards(search):
    """Each batch's time is in its shard's checkpoint. Recording is timed by doing it again."""
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(1, SHARDS + 1):
            search(shard=(number, SHARDS), output=Path(scratch, str(number)), threads=1)
            (batches,) = Checkpoint.read(Path(scratch, str(number), FILE_NAME)).batches.values()
            seconds.append(sum(batch.seconds for batch in batches))
        again, started = Checkpoint(Path(scratch, "again"), {}), time.perf_counter()
        for batch in batches:
            again.record("bitmap", batch)
        recording = time.perf_counter() - started
    mean = sum(seconds) / SHARDS
    print_row(
        f"{SHARDS} shards, {sum(seconds):.1f} s in all",
        f"fastest {min(seconds) / mean - 1:+.0%}",
        f"slowest {max(seconds) / mean - 1:+.0%}",
    )
    print_row(f"recording {len(batches)} batches", f"{recording / seconds[-1]:.2%} of their time")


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

    shards(search)
    dask(search)


if __name__ == "__main__":
    main(*sys.argv[1:])
