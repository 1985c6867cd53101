"""Which windows are occurrences of which candidates, as a tile of bits."""

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.compute.submotifs import Submotifs
from gpumotif.compute.words import Windows


def program_for(planes: np.ndarray, rule: Submotifs) -> Program:
    return Program.for_words(
        "submotifs.cu", planes, SUBMOTIF=rule.length, MISMATCHES=rule.mismatches
    )


def occurrence_bits(
    gpu: Gpu, windows: Windows, candidates: np.ndarray, rule: Submotifs
) -> np.ndarray:
    program, count, height = (
        program_for(windows.planes, rule),
        int(windows.starts[-1]),
        candidates.shape[1],
    )
    tile = gpu.empty((-(-count // 32), height), np.uint32)
    gpu.launch(
        program, "occurrence_bits", -(-height // 32) * -(-count // program.threads) * program.threads,
        gpu.resident(windows.planes), windows.planes.shape[1], count, gpu.upload(candidates), height,
        rule.window, rule.coverage, tile,
    )  # fmt: skip
    return gpu.download(tile).T.copy()


EXTREMES = [
    program_for(samples.SHORT_DNA, rule)
    for rule in (Submotifs(20, 5, 1, 10), Submotifs(24, 8, 2, 12))
]
