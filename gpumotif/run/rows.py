"""The rows that a search has found, held in little more memory than their own."""

import threading

import numpy as np

from gpumotif.compute.words import distinct_rows
from gpumotif.model.errors import TooManyMotifsError
from gpumotif.model.limits import MAX_MOTIFS

_BUCKET_BITS = 6
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
_ROWS_AT_A_TIME = 2**20


class FoundRows:
    """Rows as they come in from any thread, up to the limit on motifs. Repeats do not count."""

    def __init__(self, columns: int) -> None:
        self._parts = [np.empty((0, columns), np.uint64)]
        self._count = 0
        self._capacity = MAX_MOTIFS
        self._lock = threading.Lock()

    def add(self, rows: np.ndarray) -> None:
        with self._lock:
            if len(rows):
                self._parts.append(rows)
                self._count += len(rows)
            if self._count > self._capacity:
                self._drop_repeats()
                self._capacity = max(MAX_MOTIFS, self._count + MAX_MOTIFS // 4)

    def stacked(self) -> np.ndarray:
        with self._lock:
            self._parts = [np.concatenate(self._parts)]
            return self._parts[0]

    def distinct(self) -> np.ndarray:
        rows = distinct_rows(self.stacked())
        _require_within_limit(len(rows))
        return rows

    def _drop_repeats(self) -> None:
        """Equal rows hash to one bucket, so only a bucket at a time needs the memory for sorting."""
        buckets: list[list[np.ndarray]] = [[] for _ in range(2**_BUCKET_BITS)]
        while self._parts:
            _deal(self._parts.pop(), buckets)
        while buckets:
            self._parts.append(distinct_rows(np.concatenate(buckets.pop())))
        self._count = sum(map(len, self._parts))
        _require_within_limit(self._count)


def _deal(rows: np.ndarray, buckets: list[list[np.ndarray]]) -> None:
    for first in range(0, len(rows) + 1, _ROWS_AT_A_TIME):
        some = rows[first : first + _ROWS_AT_A_TIME]
        hashes = np.zeros(len(some), np.uint64)
        for column in some.T:
            hashes = (hashes ^ column) * _HASH_MULTIPLIER
        numbers = (hashes >> np.uint64(64 - _BUCKET_BITS)).astype(np.uint8)
        for number, bucket in enumerate(buckets):
            bucket.append(some[numbers == number])


def _require_within_limit(count: int) -> None:
    if count > MAX_MOTIFS:
        raise TooManyMotifsError(
            f"the search finds more than the limit of {MAX_MOTIFS:,} motifs; "
            "raise the quorum, or allow fewer mismatches"
        )
