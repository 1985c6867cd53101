"""A block to a prefix and the first letter of its suffix."""

import functools
from collections.abc import Iterator

import numpy as np

from gpumotif.compute import residues
from gpumotif.compute.gpu.device import PAIRS_PER_LAUNCH, Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.hamming.cuda import window_arguments
from gpumotif.compute.residues import LETTERS, SUFFIX, as_rows, padded_length
from gpumotif.compute.words import MotifProblem
from gpumotif.model.limits import MAX_RECORDS

_PAIRS_PER_WINDOW, _PAIRS_PER_ROW = 8, 4_096  # what a block spends, in comparisons
_MOST_FOUND = 2**22  # in a launch


def program_for(spare_rows: int) -> Program:
    """Counters come in a few sizes, since each size is compiled."""
    bits = spare_rows.bit_length()
    return Program.of(
        "residues.cu", THREADS=416, PLANES=5, WORD_BITS=32, COUNTER_BITS=bits + bits % 2, **constants_of(residues)
    )  # fmt: skip


def residue_search(gpu: Gpu, problem: MotifProblem, units: range) -> Iterator[np.ndarray]:
    planes, rows = problem.windows.planes, len(problem.windows.starts) - 1
    cost = LETTERS * (_PAIRS_PER_WINDOW * planes.shape[1] + _PAIRS_PER_ROW * rows)
    program, at_a_time = program_for(rows - problem.quorum), max(PAIRS_PER_LAUNCH // cost, 1)
    while some := units[:at_a_time]:
        launch = functools.partial(
            gpu.launch, program, "residue_search", len(some) * LETTERS * program.threads,
            *window_arguments(gpu, problem), some.start, padded_length(problem) - SUFFIX,
            problem.mismatches, problem.quorum,
        )  # fmt: skip
        found = gpu.collect(2, launch, most=_MOST_FOUND)
        if len(found) > _MOST_FOUND:
            at_a_time = max(len(some) // 4, 1)
        else:
            units = units[len(some) :]
            yield as_rows(problem, found)


EXTREMES = [program_for(0), program_for(MAX_RECORDS)]
