"""A block to a matrix and some stripes, and a thread to four lanes, whose letters one load brings."""

import numpy as np

from gpumotif.compute.best_sites import NO_SITE, BestSites, PenaltyTables
from gpumotif.compute.best_sites.stripes import LANES, Stripes
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.model.limits import MAX_MATRIX_WIDTH

PROGRAM = Program.of(
    "best_sites.cu", THREADS=128, NO_SITE=NO_SITE, STRIPE_LANES=LANES, MAX_WIDTH=MAX_MATRIX_WIDTH
)
EXTREMES = [PROGRAM]
_PIECES_PER_BLOCK = 4 * PROGRAM.threads
_PAIRS_PER_LAUNCH = 2**33  # of columns, times positions


def best_sites(gpu: Gpu, stripes: Stripes, tables: PenaltyTables, keeps_sites: bool) -> BestSites:
    matrices, strands, pairs, _ = tables.penalties.shape
    motifs = len(tables.firsts) - 1
    sequences = len(stripes.turns)
    *layout, turns, periods = map(gpu.resident, stripes)
    motif_of = np.arange(motifs).repeat(np.diff(tables.firsts))
    inputs = [gpu.upload(it) for it in (*tables, motif_of)]
    merits = gpu.zeros((motifs, sequences), np.uint64)
    blocks = -(-len(stripes.owners) // _PIECES_PER_BLOCK)
    step = max(_PAIRS_PER_LAUNCH // (stripes.pairs.size * pairs), 1)
    for first in range(0, matrices, step):
        count = min(step, matrices - first)
        gpu.launch(
            PROGRAM, "best_sites", count * blocks * PROGRAM.threads, *layout, len(stripes.owners),
            *inputs, first, count, strands, pairs, sequences, merits,
        )  # fmt: skip
    tallies = gpu.zeros((motifs, NO_SITE + 1), np.uint32)
    kept = motifs, sequences * keeps_sites
    outputs = tallies, gpu.empty(kept, np.uint8), gpu.empty(kept, np.uint32)
    gpu.launch(
        PROGRAM, "tally_best_sites", merits.size, merits, motifs, sequences, turns, periods,
        keeps_sites, *outputs,
    )  # fmt: skip
    return BestSites._make(map(gpu.download, outputs))
