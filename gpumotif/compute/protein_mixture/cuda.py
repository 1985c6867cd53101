"""A warp to a model and a sequence."""

import numpy as np

from gpumotif.compute import protein_mixture, real
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.protein_mixture import PaddedProteins, ProteinStatistics, ScoredModels
from gpumotif.compute.windows import runs_of_sequences

_WARPS_PER_BLOCK = 4
PROGRAM = Program.of(
    "protein_mixture.cu", THREADS=32 * _WARPS_PER_BLOCK, **constants_of(real, protein_mixture)
)
EXTREMES = [PROGRAM]
_CELLS_PER_LAUNCH = (
    2**31
)  # columns times positions, with room for scoring a long protein three times


def expect_in_proteins(
    gpu: Gpu, proteins: PaddedProteins, models: ScoredModels
) -> ProteinStatistics:
    count, widest = models.is_conserved.shape
    offsets = models.offset_scores.shape[1]
    to_fill = max(2 * gpu.parallel_units // count, 1)
    blocks_per_model = -(-min(to_fill, len(proteins.weights)) // _WARPS_PER_BLOCK)
    gpu.require_time_for(3 * offsets * widest // 256)

    batch = [gpu.upload(array) for array in models]
    sums = [gpu.zeros(shape, np.uint64) for shape in ProteinStatistics.shapes(models)]
    for run in runs_of_sequences(proteins.starts, _CELLS_PER_LAUNCH // int(models.widths.sum())):
        gpu.launch(
            PROGRAM, "weigh_proteins", count * blocks_per_model * PROGRAM.threads,
            *map(gpu.resident, proteins), *run, *batch, widest, offsets, blocks_per_model, *sums,
        )  # fmt: skip
    return ProteinStatistics(*(gpu.download(array).view(np.int64) for array in sums))
