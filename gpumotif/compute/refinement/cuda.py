"""The models stay on the card for all their steps, so the host waits once."""

import numpy as np

from gpumotif.compute import mixture, real
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.mixture import PackedModels, PaddedSequences
from gpumotif.compute.mixture.cuda import MODEL, batches
from gpumotif.compute.refinement import Priors, columns, maximize, occupancy, position

_SCRATCH_ROWS = 4  # of a model's offsets
_E_STEP_WORDS = MODEL.fields["is_palindrome"][1] // 4  # type: ignore[index]
PROGRAM = Program.of(
    "refinement.cu",
    THREADS=32,
    SCRATCH_ROWS=_SCRATCH_ROWS,
    E_STEP_WORDS=_E_STEP_WORDS,
    MODEL_BYTES=MODEL.itemsize,
    **constants_of(real, mixture, columns, occupancy, position, maximize),
)
EXTREMES = [PROGRAM]


def refine(
    gpu: Gpu,
    padded: PaddedSequences,
    models: PackedModels,
    priors: Priors,
    steps: int,
    may_resize: bool,
) -> PackedModels:
    prior = gpu.upload(np.concatenate([np.ravel(part) for part in priors.columns]))
    chances = priors.chance_offsets
    done = []
    for batch in batches(gpu, padded, models):
        scratch = gpu.empty((batch.size, _SCRATCH_ROWS, padded.offsets), np.int64)
        old_inputs = gpu.zeros((batch.size, _E_STEP_WORDS), np.int32)
        old_offset_scores = gpu.zeros(batch.offset_scores.shape, np.int16)
        for step in range(steps):
            batch.expect()
            gpu.launch(
                PROGRAM, "maximize", 32 * batch.size, batch.models, batch.offset_scores, batch.sums,
                padded.offsets, prior, gpu.resident(chances), chances.shape[1],
                priors.narrowest, priors.widest, may_resize and step + 1 < steps, scratch,
                old_inputs, old_offset_scores, batch.is_settled,
            )  # fmt: skip
        done.append(batch.download())
    return PackedModels.joined(done)
