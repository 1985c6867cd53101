"""Sites that wait in a temporary file, so that a scan's memory does not grow with their number."""

import itertools
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import overload

import numpy as np

from gpumotif.model.sites import CHUNK, Places, Records, Site, Sites

_BYTES_IN_MEMORY = 1 << 24
_SITES_IN_MEMORY = 500_000


class SiteStore:
    """The sites of some motifs, in numbered parts. Threads may add to it, and may add a part again."""

    def __init__(
        self, records: Records, shapes: list[tuple[int, int]], folder: Path | None
    ) -> None:
        """A motif's shape is its number of boxes and its longest site."""
        self.records, self._lock = records, threading.Lock()
        where = str(folder) if folder else None
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=where)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._rows = [_row_type(*shape) for shape in shapes]
        self._parts: dict[int, np.ndarray] = {}  # [motif, (offset in the file, sites)]

    def add(self, motif: int, part: int, sites: Sites) -> None:
        rows = np.empty(len(sites), self._rows[motif])
        columns = sites.record, *sites.places, sites.scores, sites.p_values, sites.texts
        for name, column in zip(rows.dtype.names or (), columns, strict=True):
            rows[name] = column
        with self._lock:
            if part not in self._parts:
                self._parts[part] = np.zeros((len(self._rows), 2), np.int64)
            self._parts[part][motif] = self._file.seek(0, 2), len(rows)
            self._file.write(rows.tobytes())

    def by_motif(self) -> "list[Sites] | list[StoredSites]":
        """In memory, if they are few."""
        table = np.stack([self._parts.pop(part) for part in sorted(self._parts)], axis=1)
        stored = [StoredSites(self, motif, pieces) for motif, pieces in enumerate(table)]
        is_few = sum(map(len, stored)) <= _SITES_IN_MEMORY
        return [sites.whole() for sites in stored] if is_few else stored

    def read(self, motif: int, pieces: list[tuple[int, int]]) -> Sites:
        kind, parts = self._rows[motif], []
        with self._lock:
            for offset, count in pieces:
                self._file.seek(offset)
                parts.append(self._file.read(count * kind.itemsize))
        rows = np.frombuffer(b"".join(parts), kind)
        record, boxes, reverse, *rest = (rows[name].copy() for name in kind.names or ())
        return Sites(self.records, record, Places(boxes, reverse), *rest)


def _row_type(boxes: int, longest: int) -> np.dtype:
    return np.dtype(f"i8, ({boxes},2)i8, ?, f8, f8, S{longest}")


class StoredSites(Sequence[Site]):
    """Like `Sites`, for those that read them in order or by `chunks`."""

    def __init__(self, store: SiteStore, motif: int, pieces: np.ndarray) -> None:
        self.records, self._store, self._motif, self._pieces = store.records, store, motif, pieces

    def __len__(self) -> int:
        return int(self._pieces[:, 1].sum())

    def chunks(self) -> Iterator[Sites]:
        is_first = np.diff(self._pieces[:, 1].cumsum() // CHUNK, prepend=-1) > 0
        for pieces in np.split(self._pieces, np.flatnonzero(is_first)[1:]):
            yield from self._store.read(self._motif, pieces.tolist()).chunks()

    def whole(self) -> Sites:
        return self._store.read(self._motif, self._pieces.tolist())

    def __iter__(self) -> Iterator[Site]:
        return itertools.chain.from_iterable(self.chunks())

    @overload
    def __getitem__(self, index: int) -> Site: ...
    @overload
    def __getitem__(self, index: slice) -> list[Site]: ...
    def __getitem__(self, index: int | slice) -> Site | list[Site]:
        if isinstance(index, slice):
            return self.whole()[index]
        at, ends = range(len(self))[index], self._pieces[:, 1].cumsum()
        piece = int(ends.searchsorted(at, "right"))
        return self._store.read(self._motif, self._pieces[[piece]].tolist())[at - int(ends[piece])]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __reduce__(self) -> tuple[object, ...]:
        return Sites, tuple(vars(self.whole()).values())

    def __repr__(self) -> str:
        return f"<{len(self)} sites>"


def even_sample(sites: Sites | StoredSites, most: int) -> Sites:
    step = len(sites) // most + 1
    return Sites.joined([chunk.take(slice(None, None, step)) for chunk in sites.chunks()])
