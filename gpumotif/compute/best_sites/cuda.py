"""A warp to a matrix and a sequence."""

import numpy as np

from gpumotif.compute.best_sites import NO_SITE, BestSites, Tables, Texts
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program

PROGRAM = Program.of("best_sites.cu", THREADS=128, NO_SITE=NO_SITE)
EXTREMES = [PROGRAM]
_POSITIONS_PER_LAUNCH = 2**30


def best_sites(gpu: Gpu, texts: Texts, tables: Tables) -> BestSites:
    sequences, (matrices, strands, pairs, _) = len(texts.turns), tables.penalties.shape
    best = BestSites(*(np.empty((matrices, sequences), kind) for kind in (np.uint8, np.int32)))
    batch = max(
        min(_POSITIONS_PER_LAUNCH // len(texts.pairs), gpu.free_bytes() // (8 * sequences)), 1
    )
    for first in range(0, matrices, batch):
        some = tables.take(slice(first, first + batch))
        count = len(some.widths)
        outputs = [gpu.empty((count, sequences), part.dtype) for part in best]
        gpu.launch(
            PROGRAM, "best_sites", 32 * count * sequences, *map(gpu.resident, texts), sequences,
            *map(gpu.upload, some), count, strands, pairs, *outputs,
        )  # fmt: skip
        for part, output in zip(best, outputs, strict=True):
            part[first : first + batch] = gpu.download(output)
    return best
