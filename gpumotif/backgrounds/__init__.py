"""P0, the probability of sequence that holds no motif (docs/model.md, section 2)."""

from typing import Protocol

import numpy as np


class BackgroundModel(Protocol):
    """Its `str` describes it to the user."""

    @property
    def frequencies(self) -> np.ndarray: ...

    @property
    def order(self) -> int: ...
