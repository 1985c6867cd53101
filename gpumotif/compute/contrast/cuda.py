"""The sequences stay on the card, so a step of a fit sends one PWM and gets one gradient back."""

from typing import Any

import numpy as np

from gpumotif.compute import contrast, real
from gpumotif.compute.contrast import POWERS, TOTALS, Gradient, Labelled, Link, Texts
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.model.alphabet import PROTEIN

PROGRAM = Program.of(
    "contrast.cu", THREADS=128, MOST_LETTERS=PROTEIN.size + 1, **constants_of(real, contrast)
)
EXTREMES = [PROGRAM]


def log_occupancies(gpu: Gpu, texts: Texts, pwm: np.ndarray) -> np.ndarray:
    occupancies = gpu.empty(len(texts.starts) - 1, float)
    _launch(gpu, "log_occupancies", texts, pwm, occupancies)
    return gpu.download(occupancies)


def contrast_gradient(gpu: Gpu, labelled: Labelled, pwm: np.ndarray, link: Link) -> Gradient:
    sums = gpu.zeros(TOTALS + pwm.size, np.uint64)
    labels = gpu.resident(labelled.labels)
    null_logits = gpu.resident(labelled.null_logits)
    _launch(gpu, "contrast_gradient", labelled.texts, pwm, labels, null_logits, *link, sums)
    signed = gpu.download(sums).view(np.int64)
    return Gradient(signed[:TOTALS], signed[TOTALS:].reshape(pwm.shape))


def _launch(gpu: Gpu, kernel: str, texts: Texts, pwm: np.ndarray, *arguments: Any) -> None:
    """With no more warps than the card holds, since each block loads the PWM and adds up its sums."""
    sequences = len(texts.starts) - 1
    warps = min(sequences, gpu.parallel_units)
    longest = max(int(np.diff(texts.starts).max()), len(texts.codes) // warps)
    gpu.require_time_for(longest * len(pwm) // 256)
    gpu.launch(
        PROGRAM, kernel, 32 * warps, gpu.resident(texts.codes), gpu.resident(texts.starts), sequences,
        texts.strands, gpu.upload(pwm), *pwm.shape, gpu.resident(POWERS), *arguments,
    )  # fmt: skip
