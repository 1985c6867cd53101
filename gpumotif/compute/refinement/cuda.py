"""The models stay on the card for all their steps, so the host waits once."""

import numpy as np

from gpumotif.compute import mixture, real
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.mixture import PackedModels, PaddedSequences
from gpumotif.compute.mixture.cuda import RECORDS, batches
from gpumotif.compute.refinement import Priors, columns, maximize, occupancy, position, strands

_SCRATCH_ROWS = 4  # of a model's offsets


def _e_step_words(gap_lengths: int) -> int:
    """Of a model's record."""
    return int(RECORDS[gap_lengths].fields["is_palindrome"][1]) // 4  # type: ignore[index]


# By the gap lengths that a batch has room for.
_PROGRAMS = {
    gap_lengths: Program.of(
        "refinement.cu",
        THREADS=32,
        SCRATCH_ROWS=_SCRATCH_ROWS,
        GAP_LENGTHS=gap_lengths,
        E_STEP_WORDS=_e_step_words(gap_lengths),
        MODEL_BYTES=record.itemsize,
        **constants_of(real, mixture, columns, occupancy, position, strands, maximize),
    )
    for gap_lengths, record in RECORDS.items()
}
EXTREMES = list(_PROGRAMS.values())


def refine(
    gpu: Gpu,
    padded: PaddedSequences,
    models: PackedModels,
    priors: Priors,
    steps: int,
    may_resize: bool,
) -> PackedModels:
    prior = gpu.upload(np.concatenate([np.ravel(part) for part in priors.columns]))
    program = _PROGRAMS[models.gap_lengths]
    chances = priors.chance_offsets
    done = []
    for batch in batches(gpu, padded, models):
        scratch = gpu.empty((batch.size, _SCRATCH_ROWS, padded.offsets), np.int64)
        old_inputs = gpu.zeros((batch.size, _e_step_words(models.gap_lengths)), np.int32)
        old_offset_scores = gpu.zeros(batch.offset_scores.shape, np.int16)
        for step in range(steps):
            batch.expect()
            gpu.launch(
                program, "maximize", 32 * batch.size, batch.models, batch.offset_scores, batch.sums,
                padded.offsets, prior, gpu.resident(chances), chances.shape[1],
                priors.narrowest, priors.widest, priors.both_strands, may_resize and step + 1 < steps, scratch,
                old_inputs, old_offset_scores, batch.is_settled,
            )  # fmt: skip
        done.append(batch.download())
    return PackedModels.joined(done)
