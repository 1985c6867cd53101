"""A long search, as numbered units that can run anywhere and in any order."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from gpumotif.compute.backend import Backend


class Job(Protocol):
    """It must pickle, and the distinct rows of all its units together must not depend on the backend."""

    @property
    def name(self) -> str:
        """Tells it from the run's other jobs, in a checkpoint and on the progress bar."""

    @property
    def units(self) -> int: ...

    @property
    def columns(self) -> int: ...

    @property
    def letter_weights(self) -> np.ndarray | None:
        """If units are the prefixes of one length, in order: the relative work below each letter."""

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        """Yield what is found, as `uint64` rows, every fraction of a second."""
