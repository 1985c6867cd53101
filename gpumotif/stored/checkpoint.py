"""The record of finished work units. docs/formats.md describes the file.

It is only ever appended to, and each entry carries a checksum, so whatever a crash or a full disk
leaves behind is a valid checkpoint followed by a torn entry, which is dropped.
"""

import json
import os
import struct
import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gpumotif.model.errors import InputError
from gpumotif.run.ledger import Ledger
from gpumotif.run.workers import Batch
from gpumotif.stored.folder import CHECKPOINT

FORMAT_VERSION = 1
FILE_NAME = CHECKPOINT

_MAGIC = b"gpumotif checkpoint\n"
_FRAME = struct.Struct("<QI")  # the size and CRC-32 of an entry
_SECONDS_BETWEEN_SYNCS = 5


class Checkpoint(Ledger):
    """`run` says what is being computed: the command, its options, the input's checksum, the shard."""

    def __init__(self, path: Path, run: dict[str, Any]) -> None:
        super().__init__()
        self.path = path
        self.run = run
        self.is_finished = False
        self._size = 0  # of the part of the file that is known to be whole
        self._last_sync = time.monotonic()

    @classmethod
    def read(cls, path: Path) -> "Checkpoint | None":
        """None if the run stopped before it had recorded anything."""
        require_checkpoint(path)
        data = path.read_bytes() if path.exists() else b""
        checkpoint = None
        at = len(_MAGIC)
        while at + _FRAME.size <= len(data):
            size, checksum = _FRAME.unpack_from(data, at)
            entry = data[at + _FRAME.size : at + _FRAME.size + size]
            if not 0 < size == len(entry) or zlib.crc32(entry) != checksum:
                break
            line, _, rows = entry.partition(b"\n")
            fields = json.loads(line)
            at = at + _FRAME.size + size
            if checkpoint is None:
                if fields["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{path} was written by a later gpumotif; upgrade to open it")
                checkpoint = cls(path, fields["run"])
            elif "finished" in fields:
                checkpoint.is_finished = True
            else:
                table = np.frombuffer(rows, "<u8").reshape(-1, fields["columns"])
                checkpoint.batches[fields["job"]].append(
                    Batch(range(*fields["units"]), table, fields["seconds"])
                )
            checkpoint._size = at
        return checkpoint

    @property
    def units_done(self) -> int:
        return sum(len(batch.units) for batches in self.batches.values() for batch in batches)

    def _begin(self) -> None:
        if not self._size:
            self._append(_MAGIC + _framed({"format_version": FORMAT_VERSION, "run": self.run}))

    def finish(self) -> None:
        self._begin()
        self._append(_framed({"finished": True}))

    def record(self, job: str, batch: Batch) -> None:
        self._begin()
        units = [batch.units.start, batch.units.stop]
        fields = {
            "job": job,
            "units": units,
            "columns": batch.rows.shape[1],
            "seconds": round(batch.seconds, 6),
        }
        self._append(_framed(fields, batch.rows.astype("<u8").tobytes()))
        if time.monotonic() - self._last_sync > _SECONDS_BETWEEN_SYNCS:
            with self.path.open("ab") as file:
                os.fsync(file.fileno())
            self._last_sync = time.monotonic()

    def _append(self, data: bytes) -> None:
        with self.path.open("ab") as file:
            if file.tell() != self._size:
                file.truncate(self._size)
            file.write(data)
        self._size += len(data)


def require_checkpoint(path: Path) -> None:
    """Refuse a file of another kind. A crash can cut a checkpoint anywhere, and leave zeros after it."""
    if path.exists():
        with path.open("rb") as file:
            if not _MAGIC.startswith(file.read(len(_MAGIC)).rstrip(b"\0")):
                raise InputError(f"{path} is not a gpumotif checkpoint; move it away")


def _framed(fields: dict[str, Any], rows: bytes = b"") -> bytes:
    entry = json.dumps(fields).encode() + b"\n" + rows
    return _FRAME.pack(len(entry), zlib.crc32(entry)) + entry
