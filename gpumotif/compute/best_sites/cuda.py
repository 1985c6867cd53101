"""A warp to a motif and a sequence."""

import numpy as np

from gpumotif.compute.best_sites import NO_SITE, BestSites, PairedLetters, PenaltyTables
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program

PROGRAM = Program.of("best_sites.cu", THREADS=128, NO_SITE=NO_SITE)
EXTREMES = [PROGRAM]
_PAIRS_PER_LAUNCH = 2**33  # of columns, times positions


def best_sites(
    gpu: Gpu, texts: PairedLetters, tables: PenaltyTables, keeps_sites: bool
) -> BestSites:
    sequences, (_, strands, pairs, _) = len(texts.turns), tables.penalties.shape
    motifs, kept = len(tables.firsts) - 1, sequences * keeps_sites
    inputs = (
        *map(gpu.resident, texts),
        sequences,
        gpu.upload(tables.penalties),
        gpu.upload(tables.widths),
    )
    firsts, tallies = gpu.upload(tables.firsts), gpu.zeros((motifs, NO_SITE + 1), np.uint32)
    penalties, offsets = (gpu.empty((motifs, kept), kind) for kind in (np.uint8, np.uint32))
    spacings = int(np.diff(tables.firsts).max())
    step = max(_PAIRS_PER_LAUNCH // (len(texts.pairs) * spacings * pairs), 1)
    longest = max(int(np.diff(texts.starts).max()), len(texts.pairs) // gpu.parallel_units)
    gpu.require_time_for(longest * spacings * pairs // 256)
    for first in range(0, motifs, step):
        count = min(step, motifs - first)
        gpu.launch(
            PROGRAM, "best_sites", 32 * count * sequences, *inputs, firsts[first:], count, strands, pairs,
            tallies[first:], keeps_sites, penalties[first:], offsets[first:],
        )  # fmt: skip
    return BestSites._make(map(gpu.download, (tallies, penalties, offsets)))
