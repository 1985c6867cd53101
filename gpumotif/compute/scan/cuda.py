"""Many matrices in a launch, and a block to a few of them and a tile of positions."""

import numpy as np

from gpumotif.compute import scan
from gpumotif.compute.gpu.device import DeviceArray, Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.scan import Matrices
from gpumotif.model.limits import MAX_MATRIX_WIDTH

_TILE = 8_192
_MATRICES_PER_BLOCK = 8
_CELLS_PER_LAUNCH = 2**32  # columns times positions


def program_for(letters: int) -> Program:
    return Program.of(
        "scan.cu", THREADS=128, LETTERS=letters, TILE=_TILE, MATRICES_PER_BLOCK=_MATRICES_PER_BLOCK,
        MAX_WIDTH=MAX_MATRIX_WIDTH, **constants_of(scan),
    )  # fmt: skip


def matrix_hits(
    gpu: Gpu, codes: np.ndarray, matrices: Matrices, chosen: range, most: int
) -> np.ndarray | None:
    hits = hits_on_card(gpu, codes, matrices, chosen, most)
    return None if len(hits) > most else gpu.download(hits).view(np.int64)[:, 0]


def hits_on_card(
    gpu: Gpu, codes: np.ndarray, matrices: Matrices, chosen: range, most: int = 2**62
) -> DeviceArray:
    """[hit, 1] Of more than `most`, only one more is there."""
    program, tiles = program_for(matrices.penalties.shape[1] - 1), -(-len(codes) // _TILE)
    inputs = (
        gpu.resident(codes),
        len(codes),
        *map(gpu.resident, matrices),
        chosen.start,
        len(chosen),
    )
    step = max(_CELLS_PER_LAUNCH // _TILE // int(matrices.widths[chosen].sum()), 1)

    def launch(*output: object) -> None:
        for first in range(0, tiles, step):
            blocks = min(step, tiles - first) * -(-len(chosen) // _MATRICES_PER_BLOCK)
            gpu.launch(program, "matrix_hits", blocks * program.threads, *inputs, first, *output)

    return gpu.collect_on_card(1, launch, capacity=2**18, most=most)


EXTREMES = [program_for(4), program_for(20)]
