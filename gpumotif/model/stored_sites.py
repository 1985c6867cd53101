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
# One motif's sites in one part: where they are in the file, their records, and their best score.
_PIECE = np.dtype(
    [*((name, "i8") for name in ("offset", "sites", "first", "last", "records")), ("best", "f8")]
)


class SiteStore:
    """The sites of some motifs, in numbered parts. Threads may add to it, and may add a part again."""

    def __init__(
        self, records: Records, shapes: list[tuple[int, int]], folder: Path | None
    ) -> None:
        """A motif's shape is its number of boxes and its longest site."""
        self.records = records
        self._lock = threading.Lock()
        where = str(folder) if folder else None
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=where)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._rows = [_row_type(*shape) for shape in shapes]
        self._parts: dict[int, np.ndarray] = {}  # [motif] pieces

    def add(self, motifs: np.ndarray, part: int, sites: Sites) -> None:
        """Sites in order, and the motif of each. Those motifs must have the same shape."""
        if not sites:
            return
        rows = np.empty(len(sites), self._rows[motifs[0]])
        columns = sites.record, *sites.places, sites.scores, sites.p_values, sites.texts
        for name, column in zip(rows.dtype.names or (), columns, strict=True):
            rows[name] = column
        is_first = np.diff(motifs, prepend=-1) != 0
        firsts = np.flatnonzero(is_first)
        is_new_record = is_first | (np.diff(sites.record, prepend=-1) != 0)
        pieces = np.empty(len(firsts), _PIECE)
        counts = np.diff(firsts, append=len(rows))
        pieces["sites"] = counts
        pieces["records"] = np.add.reduceat(is_new_record, firsts)
        pieces["first"] = sites.record[firsts]
        pieces["last"] = sites.record[firsts + counts - 1]
        pieces["best"] = np.maximum.reduceat(sites.scores, firsts)
        with self._lock:
            pieces["offset"] = self._file.seek(0, 2) + firsts * rows.itemsize
            self._file.write(rows.view(np.uint8).data)
            self._parts.setdefault(part, np.zeros(len(self._rows), _PIECE))[motifs[firsts]] = pieces

    def by_motif(self) -> "Sequence[Sites | StoredSites]":
        """In memory, if they are few."""
        parts = [self._parts.pop(part) for part in sorted(self._parts)]
        table = np.array(parts, _PIECE).reshape(len(parts), len(self._rows)).T
        stored = [
            StoredSites(self, motif, pieces[pieces["sites"] > 0])
            for motif, pieces in enumerate(table)
        ]
        is_few = sum(map(len, stored)) <= _SITES_IN_MEMORY
        return [sites.whole() for sites in stored] if is_few else stored

    def read(self, motif: int, pieces: np.ndarray) -> Sites:
        """Its columns are views of one array of rows, since a reader may want only one of them."""
        rows = np.empty(pieces["sites"].sum(), self._rows[motif])
        unfilled = rows.view(np.uint8).data
        with self._lock:
            for offset, count, *_ in pieces.tolist():
                self._file.seek(offset)
                size = count * rows.itemsize
                unfilled[:size] = self._file.read(size)
                unfilled = unfilled[size:]
        record, boxes, reverse, *rest = (rows[name] for name in rows.dtype.names or ())
        return Sites(self.records, record, Places(boxes, reverse), *rest)


def _row_type(boxes: int, longest: int) -> np.dtype:
    return np.dtype(f"i8, ({boxes},2)i8, ?, f8, f8, S{longest}")


class StoredSites(Sequence[Site]):
    """Like `Sites`, for those that read them in order or by `chunks`."""

    def __init__(self, store: SiteStore, motif: int, pieces: np.ndarray) -> None:
        self.records = store.records
        self._store = store
        self._motif = motif
        self._pieces = pieces

    def __len__(self) -> int:
        return int(self._pieces["sites"].sum())

    @property
    def support(self) -> int:
        """A record may run through several parts."""
        pieces = self._pieces
        return int(pieces["records"].sum() - (pieces["first"][1:] == pieces["last"][:-1]).sum())

    @property
    def best_score(self) -> float:
        return float(self._pieces["best"].max()) if len(self) else np.nan

    def chunks(self) -> Iterator[Sites]:
        is_first = np.diff(self._pieces["sites"].cumsum() // CHUNK, prepend=-1) > 0
        for pieces in np.split(self._pieces, np.flatnonzero(is_first)[1:]):
            yield from self._store.read(self._motif, pieces).chunks()

    def whole(self) -> Sites:
        return Sites.joined([self._store.read(self._motif, self._pieces)])

    def __iter__(self) -> Iterator[Site]:
        return itertools.chain.from_iterable(self.chunks())

    @overload
    def __getitem__(self, index: int) -> Site: ...
    @overload
    def __getitem__(self, index: slice) -> list[Site]: ...
    def __getitem__(self, index: int | slice) -> Site | list[Site]:
        if isinstance(index, slice):
            return self.whole()[index]
        at = range(len(self))[index]
        ends = self._pieces["sites"].cumsum()
        piece = int(ends.searchsorted(at, "right"))
        return self._store.read(self._motif, self._pieces[[piece]])[at - int(ends[piece])]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __reduce__(self) -> tuple[object, ...]:
        return Sites, tuple(vars(self.whole()).values())

    def __repr__(self) -> str:
        return f"<{len(self)} sites>"


def even_sample(sites: Sites | StoredSites, most: int) -> Sites:
    step = len(sites) // most + 1
    return Sites.joined([chunk.take(np.arange(0, len(chunk), step)) for chunk in sites.chunks()])
