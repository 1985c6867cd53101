"""The last step of CMMF and CRMF: every word within reach of all of a clique's members."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.words import MotifProblem


@Operation
def clique_centres(problem: MotifProblem, members: np.ndarray, /) -> Iterator[np.ndarray]:
    """For each clique of [plane, clique, member], the packed words near all of its members."""
