"""Every CUDA program, at the extremes of its parameters."""

import numpy as np

from gpumotif.compute.cuda import (
    alignment,
    bitmap,
    hamming,
    mixture,
    scan,
    shifts,
    submotifs,
    tails,
)
from gpumotif.compute.submotifs import Submotifs
from gpumotif.model.limits import MAX_LETTERS, MAX_RECORDS

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)

_DNA, _LONG_DNA, _LONG_PROTEIN = (
    np.zeros((2, 0), np.uint32),
    np.zeros((2, 0), np.uint64),
    np.zeros((5, 0), np.uint64),
)
PROGRAMS = [
    hamming.program_for(_DNA),
    hamming.program_for(_LONG_PROTEIN),
    bitmap.program_for(_DNA, 0),
    bitmap.program_for(_LONG_DNA, MAX_RECORDS),
    *(
        shifts.program_for(file, *words)
        for file in ("tuples.cu", "trees.cu", "centres.cu")
        for words in ((_DNA, 4), (_LONG_PROTEIN, 20))
    ),
    scan.program_for(4),
    tails.program_for(MAX_LETTERS),
    submotifs.program_for(_DNA, Submotifs(24, 8, 2, 12)),
    alignment.PROGRAM,
    mixture.PROGRAM,
]
