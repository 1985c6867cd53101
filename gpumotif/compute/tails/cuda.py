"""Counting the tails of structured models, a warp for each 1,024 tails of a list."""

import functools

import numpy as np

from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.tails import TailLists
from gpumotif.model.limits import MAX_LETTERS


def program_for(most_groups: int) -> Program:
    """Counters come in a few sizes, since each size is compiled."""
    return Program.of("tails.cu", THREADS=128, COUNTER_BITS=6 * -(-most_groups.bit_length() // 6))


def count_tails(gpu: Gpu, lists: TailLists) -> np.ndarray:
    count = len(lists.starts) - 1
    program = program_for(1 + (int(lists.entries.max(initial=0)) >> 16))
    launch = functools.partial(
        gpu.launch, program, "count_tails", count * program.threads, gpu.upload(lists.entries),
        gpu.upload(lists.starts), 4**lists.letters, lists.quorum, gpu.resident(_balls()),
    )  # fmt: skip
    return gpu.collect(3, launch, capacity=65_536)


@functools.cache
def _balls() -> np.ndarray:
    """[radius, a centre's last five bits, the five before XOR the lane]: 32 tails' membership."""
    radius, centre, upper, lower = np.ogrid[:6, :32, :32, :32]
    flips = upper << 5 | centre ^ lower
    inside = np.bitwise_count((flips | flips >> 1) & 0x155) <= radius
    return np.packbits(inside, bitorder="little").view(np.uint32)


EXTREMES = [program_for(1_000), program_for(MAX_LETTERS)]
