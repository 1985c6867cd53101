"""Genomes that can be read at any place: 2bit, and FASTA with the index of `samtools faidx`.

The libraries for these either write indexes beside the genome, or parse in C and crash on a damaged file.
"""

import bisect
import functools
import itertools
import os
import zlib
from typing import IO, NamedTuple

import numpy as np

from gpumotif.formats.text.lines import Limit, decode, read_lines
from gpumotif.model.limits import MAX_RECORDS, MAX_SITE_FILE_BYTES

TWO_BIT_MARKS = {b"\x43\x27\x41\x1a": "<", b"\x1a\x41\x27\x43": ">"}
_FOUR_BASES = np.frombuffer(b"TCAG", np.uint8)[
    np.arange(256)[:, None] >> np.array([6, 4, 2, 0]) & 3
]
_LONGEST_HEADER = 1 << 13
_CHECKED_AT_ONCE = 500  # records; the others are checked when they are read


class DamagedError(Exception):
    """The file is not what its index says."""


class TwoBit:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, os.fstat(file.fileno()).st_size
        self._order = TWO_BIT_MARKS[file.read(4)]
        version, count, _ = self._numbers(3).tolist()
        if version > 1 or count > MAX_RECORDS:
            raise DamagedError
        self._offsets = {}
        for _ in range(count):
            name = decode(self._read(self._read(1)[0]))
            self._offsets[name] = int(self._numbers(1, "u8" if version else "u4")[0])
        self.lengths = {name: self._length(name) for name in self._offsets}
        self._tables = functools.lru_cache(1)(self._read_tables)

    def _read(self, count: int) -> bytes:
        if self._file.tell() + count > self._size:
            raise DamagedError
        return self._file.read(count)

    def _numbers(self, count: int, kind: str = "u4") -> np.ndarray:
        return np.frombuffer(self._read(count * int(kind[1])), self._order + kind)

    def _length(self, name: str) -> int:
        self._file.seek(min(self._offsets[name], self._size))
        return int(self._numbers(1)[0])

    def _read_tables(self, name: str) -> tuple[list[np.ndarray], int]:
        """The runs of N and of lower case as (starts, ends), and where the bases begin."""
        self._length(name)
        runs = [self._numbers(2 * int(self._numbers(1)[0])).reshape(2, -1) for _ in range(2)]
        return [it.cumsum(axis=0, dtype=np.int64) for it in runs], self._file.tell() + 4

    def fetch(self, name: str, start: int, stop: int) -> bytes:
        (unknown, masked), bases = self._tables(name)
        self._file.seek(bases + start // 4)
        packed = np.frombuffer(self._read((stop + 3) // 4 - start // 4), np.uint8)
        letters = _FOUR_BASES[packed].ravel()[start % 4 :][: stop - start]
        for runs in (unknown, masked):
            within = slice(runs[1].searchsorted(start, "right"), runs[0].searchsorted(stop))
            for first, end in runs[:, within].T.tolist():
                run = letters[max(first - start, 0) : max(end - start, 0)]
                run[:] = ord("N") if runs is unknown else run | 0x20
        return letters.tobytes()


class Bgzip:
    """Seeks by the table of `bgzip --index`."""

    def __init__(self, file: IO[bytes], index: str) -> None:
        if os.path.getsize(index) % 16 != 8 or os.path.getsize(index) > MAX_SITE_FILE_BYTES:
            raise DamagedError
        pairs = np.fromfile(index, "<i8")[1:].reshape(-1, 2)
        self._packed, self._plain = ([0, *column] for column in pairs.T.tolist())
        self._file, self._block = file, functools.lru_cache(2)(self._inflate)

    def _inflate(self, block: int) -> bytes:
        try:
            self._file.seek(self._packed[block])
            return zlib.decompressobj(31).decompress(self._file.read(1 << 16), 1 << 16)
        except (zlib.error, OSError, ValueError):
            raise DamagedError from None

    def read_at(self, at: int, count: int) -> bytes:
        first = bisect.bisect_right(self._plain, at) - 1
        stop = bisect.bisect_left(self._plain, at + count)
        parts = [self._block(block) for block in range(first, stop)]
        starts = self._plain[first : stop + 1]
        if any(len(part) != b - a for part, a, b in zip(parts, starts, starts[1:], strict=False)):
            raise DamagedError
        return b"".join(parts)[at - self._plain[first] :][:count]


class Plain(NamedTuple):
    file: IO[bytes]

    def read_at(self, at: int, count: int) -> bytes:
        self.file.seek(at)
        return self.file.read(count)


class _IndexEntry(NamedTuple):
    length: int
    offset: int
    line_bases: int
    line_bytes: int

    def byte_of(self, base: int) -> int:
        return self.offset + base // self.line_bases * self.line_bytes + base % self.line_bases


class IndexedFasta:
    """An index that is older than its file would give wrong letters, so all that is read is checked."""

    def __init__(self, source: Plain | Bgzip, index: str) -> None:
        self._source, self._entries = source, {}
        for _, line in read_lines(index, Limit(MAX_SITE_FILE_BYTES, MAX_RECORDS)):
            name, *numbers = line.split("\t")
            if len(numbers) != 4 or not all(
                it.isascii() and it.isdigit() and len(it) < 14 for it in numbers
            ):
                raise DamagedError
            entry = self._entries[name] = _IndexEntry(*map(int, numbers))
            if (
                entry.length
                and not 0 < entry.line_bases <= entry.line_bytes <= entry.line_bases + 2
            ):
                raise DamagedError
        self.lengths = {name: entry.length for name, entry in self._entries.items() if entry.length}
        self._check = functools.cache(self._after)
        names = sorted(self.lengths, key=lambda name: self._entries[name].offset)
        if not names or self._check(names[-1]):  # more has been added to the file
            raise DamagedError
        for name, following in itertools.pairwise(names[:_CHECKED_AT_ONCE]):
            if len(names) == len(self._entries) and not self._check(name).startswith(
                f">{following}".encode()[:50]
            ):
                raise DamagedError

    def _after(self, name: str) -> bytes:
        """Check that a record lies where the index says, and return what follows it."""
        entry = self._entries[name]
        reach = min(entry.offset, _LONGEST_HEADER)
        before = self._source.read_at(entry.offset - reach, reach)
        header = before[:-1].rpartition(b"\n")[2]
        last = self._source.read_at(entry.byte_of(entry.length - 1), 64)
        is_named = before.endswith(b"\n") and decode(header).split()[:1] == [f">{name}"]
        if not (is_named and last[:1].strip() and last[1:].strip()[:1] in (b"", b">")):
            raise DamagedError
        return last[1:].strip()

    def fetch(self, name: str, start: int, stop: int) -> bytes:
        self._check(name)
        entry = self._entries[name]
        first = entry.byte_of(start)
        text = self._source.read_at(first, entry.byte_of(stop - 1) + 1 - first)
        line_ends = text[entry.line_bytes - 1 - start % entry.line_bases :: entry.line_bytes]
        letters = text.translate(None, b"\r\n >")
        if len(letters) != stop - start or (
            entry.line_bytes > entry.line_bases and line_ends.strip(b"\n")
        ):
            raise DamagedError
        return letters
