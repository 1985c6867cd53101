"""The records in an order that their letters decide, so that a file's own order changes no result."""

import itertools
import zlib
from typing import NamedTuple

import numpy as np

from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places


class ContentOrder(NamedTuple):
    sequences: Sequences  # in that order, which is as good as random
    records: np.ndarray  # [sequence] its number in the given order
    shifts: np.ndarray  # [sequence] from its positions to those in the given order

    @classmethod
    def of(cls, given: Sequences, scores: np.ndarray | None = None) -> "ContentOrder":
        """Equal sequences go by their scores."""
        text = given.codes.tobytes()
        rows = [text[first:stop] for first, stop in itertools.pairwise(given.starts.tolist())]
        checksums = np.fromiter(map(zlib.crc32, rows), np.uint32, len(rows))
        ties = np.zeros(len(rows)) if scores is None else scores
        records = np.argsort(checksums, kind="stable")
        # Only those that share a checksum need their letters compared.
        is_as_next = np.diff(checksums[records]) == 0
        is_tied = np.zeros(len(rows), bool)
        is_tied[:-1] |= is_as_next
        is_tied[1:] |= is_as_next
        tied = records[is_tied].tolist()
        keys = zip(
            checksums[tied].tolist(),
            (rows[it] for it in tied),
            ties[tied].tolist(),
            tied,
            strict=True,
        )
        records[is_tied] = [key[-1] for key in sorted(keys)]
        sequences = given.reordered(records)
        return cls(sequences, records, given.starts[records] - sequences.starts[:-1])

    def of_positions(self, given: np.ndarray) -> np.ndarray:
        """Return a mask of the given order's positions, in this order."""
        if not given.any():
            return given
        return given[np.arange(len(given)) + self.shifts.repeat(self.sequences.lengths + 1)]

    def as_given(self, places: Places) -> Places:
        shifts = self.shifts[self.sequences.index_at(places.boxes[:, 0, 0])]
        return Places(places.boxes + shifts[:, None, None], places.reverse)
