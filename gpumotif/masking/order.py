"""The records in an order that their letters decide, so that a file's own order changes no result."""

import functools
from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.model.threads import in_parts

_CRC_POLYNOMIAL = 0xEDB88320


class ContentOrder(NamedTuple):
    sequences: Sequences  # in that order, which is as good as random
    records: np.ndarray  # [sequence] its number in the given order
    shifts: np.ndarray  # [sequence] from its positions to those in the given order

    @classmethod
    def of(cls, given: Sequences, scores: np.ndarray | None = None) -> "ContentOrder":
        """Equal sequences go by their scores."""
        checksums = np.empty(len(given), np.uint32)
        in_parts(
            functools.partial(_crc32, given.codes, given.starts, _crc_tables(), checksums),
            len(given),
            len(given.codes),
        )
        ties = np.zeros(len(given)) if scores is None else scores
        records = np.argsort(checksums)
        # Only those that share a checksum need their letters compared.
        is_as_next = np.diff(checksums[records]) == 0
        is_tied = np.zeros(len(given), bool)
        is_tied[:-1] |= is_as_next
        is_tied[1:] |= is_as_next
        tied = records[is_tied].tolist()
        keys = zip(
            checksums[tied].tolist(),
            (given.codes[given.starts[it] : given.starts[it + 1]].tobytes() for it in tied),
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


@functools.cache
def _crc_tables() -> np.ndarray:
    """[zero bytes that follow, byte] its remainder."""
    remainders = [np.arange(256)]
    for _ in range(32):
        remainders.append(remainders[-1] >> 1 ^ (remainders[-1] & 1) * _CRC_POLYNOMIAL)
    return np.array(remainders[8::8])


@kernel
def _crc32(
    codes: np.ndarray,
    starts: np.ndarray,
    tables: np.ndarray,
    sums: np.ndarray,
    first: int,
    stop: int,
) -> None:
    """It is zlib's checksum, four bytes at a time. A call of zlib for each record would hold the GIL."""
    for record in range(first, stop):
        crc = 0xFFFFFFFF
        rest = starts[record + 1] - (starts[record + 1] - starts[record]) % 4
        for at in range(starts[record], rest, 4):
            before = crc
            crc = 0
            for byte in range(4):
                crc ^= tables[3 - byte, (before >> 8 * byte ^ codes[np.uint64(at + byte)]) & 255]
        for at in range(rest, starts[record + 1]):
            crc = crc >> 8 ^ tables[0, (crc ^ codes[at]) & 255]
        sums[record] = ~crc
