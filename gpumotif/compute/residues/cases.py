import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.residues import residue_search
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, distinct_rows
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.sequences import Sequences


def _check(backend: Backend, size: int) -> np.ndarray:
    rows = np.random.default_rng(0).integers(0, 20, (6, 60), np.uint8)
    windows = pack_windows(Sequences.join([""] * 6, list(rows), PROTEIN), 6, both_strands=False)
    found = residue_search(backend, MotifProblem(windows, mismatches=3, quorum=4), range(size))
    return distinct_rows(np.concatenate(list(found)))


CHECKS = {"residue_search": _check}
INNER_LOOPS = {"residue_search": "ATOMS LDG POPC"}
