"""SMAlign's dynamic programme for batches of pairs, as many at a time as there is memory for."""

import numpy as np

from gpumotif.compute.alignment import Forms, Scoring
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program

PROGRAM = Program.of("alignment.cu", THREADS=128)
_CELLS_PER_LAUNCH = 2**25  # for boxes of eight columns


def alignment_scores(gpu: Gpu, forms: Forms, pairs: np.ndarray, scoring: Scoring) -> np.ndarray:
    size, scores = max(forms.table_size(pairs), 1), np.empty(len(pairs))
    widest = int(np.diff(forms.columns).max())
    batch = max(1, min(gpu.free_bytes() // 8, _CELLS_PER_LAUNCH // max(widest // 8, 1)) // size)
    motifs, parameters = (
        [gpu.upload(array) for array in forms],
        gpu.upload(np.append(scoring.matrix, scoring[1:])),
    )
    tables = gpu.empty(min(batch, len(pairs)) * size, np.float64)
    for first in range(0, len(pairs), batch):
        some = pairs[first : first + batch].astype(np.int32)
        best = gpu.empty(len(some), np.float64)
        gpu.launch(
            PROGRAM,
            "alignment_scores",
            32 * len(some),
            *motifs,
            gpu.upload(some),
            len(some),
            parameters,
            tables,
            size,
            best,
        )
        scores[first : first + batch] = gpu.download(best)
    return scores


EXTREMES = [PROGRAM]
