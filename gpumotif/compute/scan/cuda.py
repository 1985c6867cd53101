"""A thread to a position, which reads the most telling columns first."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.scan import Hits, penalties_of

_POSITIONS_PER_LAUNCH = 2**24


def program_for(letters: int) -> Program:
    return Program.of("scan.cu", LETTERS=letters)


def matrix_hits(
    gpu: Gpu, codes: np.ndarray, matrices: Sequence[np.ndarray], thresholds: Sequence[int]
) -> Iterator[Hits]:
    for scores, threshold in zip(matrices, thresholds, strict=True):
        table, allowance, best = penalties_of(scores, threshold)
        order = np.argsort(-table[:, :-1].sum(axis=1)).astype(np.int32)
        matrix = gpu.upload(table[order]), gpu.upload(order), len(order), allowance
        stop, parts = len(codes) - len(order) + 1, [np.empty(0, np.int64)]
        for first in range(0, stop if allowance >= 0 else 0, _POSITIONS_PER_LAUNCH):
            count = min(_POSITIONS_PER_LAUNCH, stop - first)
            launch = functools.partial(
                gpu.launch, program_for(scores.shape[1]), "matrix_hits", count,
                gpu.resident(codes), first, count, *matrix,
            )  # fmt: skip
            parts.append(np.sort(gpu.collect(1, launch).view(np.int64)[:, 0]) + (first << 32))
        hits = np.concatenate(parts)
        yield Hits(hits >> 32, best - (hits & 0xFFFFFFFF))


EXTREMES = [program_for(4), program_for(20)]
