"""The sequences of a search, with their masks and weights."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpumotif.model.sequences import Sequences


@dataclass(frozen=True, eq=False)
class MaskedDataset:
    sequences: Sequences  # as they were read
    both_strands: bool
    # [position] part of no site: primers, low complexity, and the sites of earlier motifs
    is_ignored: np.ndarray
    # [position] part of no fit: all of those, and also copies, whose sites are still reported
    is_unfitted: np.ndarray
    # [sequence] from 0 to 1: the omega of docs/model.md. EM heeds it; the background, the seeds and
    # the E-value's count of sequences do not.
    weights: np.ndarray

    @cached_property
    def fitted(self) -> Sequences:
        """What models are fitted to."""
        return self.sequences.masked(self.is_unfitted)

    @cached_property
    def reported(self) -> Sequences:
        """What sites are called in."""
        return self.sequences.masked(self.is_ignored)

    def sample(self, letters: int) -> "MaskedDataset":
        """Return whole sequences with about so many letters; or all, if they have no more."""
        sequences = self.fitted.sample(letters)
        if sequences is self.fitted:
            return self
        nowhere = np.zeros(len(sequences.codes), bool)
        return MaskedDataset(
            sequences, self.both_strands, nowhere, nowhere, np.ones(len(sequences))
        )

    def erasing(self, called: np.ndarray, erased: np.ndarray) -> "MaskedDataset":
        """Once a motif is found: its `called` sites leave the reports, and all that is `erased` the fits."""
        return replace(
            self,
            is_ignored=self.is_ignored | called,
            is_unfitted=self.is_unfitted | called | erased,
        )
