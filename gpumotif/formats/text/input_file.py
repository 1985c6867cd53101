"""An input that is opened once and read once, so that it may be a pipe."""

import contextlib
import hashlib
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from gpumotif.model.errors import InputError

FilePath = str | os.PathLike[str]

_CHUNK_BYTES = 1 << 22


def name_of(path: FilePath) -> str:
    name = os.fspath(path)
    return "standard input" if name == "-" else name if name.isprintable() else repr(name)


class InputFile:
    """A path with the state of its one reading. A folder is read through its `members`."""

    def __init__(self, path: FilePath) -> None:
        self.path = os.fspath(path)
        self.is_standard_input = path == "-"
        self.is_in_memory = False
        self.members: list[InputFile] = []
        self.checksum_covers = ""  # in words, unless it is the whole file
        self._file: IO[bytes] | None = None
        self._digest = hashlib.sha256()
        self._ahead = io.BytesIO()  # what `looking_ahead` has taken from the file
        self._is_looking = self._is_taken = self._is_finished = False

    @classmethod
    def of_text(cls, name: str, text: str) -> "InputFile":
        """So that a table in memory is read by the rules for files."""
        file = cls(name)
        file.is_in_memory = True
        file._file = io.BytesIO(text.encode(errors="replace"))
        return file

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.path

    def member(self, path: Path) -> "InputFile":
        self.members.append(InputFile(path))
        return self.members[-1]

    def stream(self) -> IO[bytes]:
        """All its bytes. Except while `looking_ahead`, this can be had once."""
        if self._is_taken:
            raise RuntimeError(f"{name_of(self)} was read already")
        self._is_taken = not self._is_looking
        self._opened()
        return io.BufferedReader(_Stream(self))

    @contextlib.contextmanager
    def looking_ahead(self) -> Iterator[None]:
        """What is read in here is read again afterwards."""
        was_looking = self._is_looking
        self._is_looking = True
        try:
            yield
        finally:
            self._is_looking = was_looking
            self._ahead.seek(0)

    def first_bytes(self, count: int) -> bytes:
        with self.looking_ahead():
            return self.stream().read(count)

    @contextlib.contextmanager
    def seeking(self) -> Iterator[IO[bytes]]:
        """A regular file, to be read at any place. Its stream then goes on where it was."""
        file = self._opened()
        place = file.tell()
        file.seek(0)
        try:
            yield file
        finally:
            file.seek(place)

    def checksum_only(self, parts: bytes, description: str) -> None:
        """Stand for a file that is too large to read for its checksum alone."""
        self._digest = hashlib.sha256(parts)
        self.checksum_covers = description
        self.close()

    def checksum(self) -> str:
        """Of the bytes as stored, as `sha256sum` gives it. It reads what the parser has left."""
        if self.members:
            lines = "".join(f"{member.checksum()}\n" for member in self.members)
            return f"sha256:{hashlib.sha256(lines.encode()).hexdigest()}"
        self._is_looking = False
        while self._read(_CHUNK_BYTES):
            pass
        return f"sha256:{self._digest.hexdigest()}"

    def close(self) -> None:
        self._is_finished = True
        if self._file and not self.is_standard_input:
            self._file.close()
        for member in self.members:
            member.close()

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            if not self.is_standard_input and os.path.isdir(self.path):
                raise InputError(
                    f"{name_of(self)} is a folder, and a file is needed here; "
                    "check the order of the arguments"
                )
            try:
                self._file = sys.stdin.buffer if self.is_standard_input else open(self.path, "rb")  # noqa: SIM115
            except (OSError, ValueError) as error:
                reason = getattr(error, "strerror", error)
                raise InputError(f"cannot read {name_of(self)}: {reason}; check the path") from None
        return self._file

    def _read(self, size: int) -> bytes:
        if (data := self._ahead.read(size)) or self._is_finished:
            return data
        data = self._opened().read(size)
        self._digest.update(data)
        if self._is_looking:
            self._ahead.write(data)
        elif not data:
            self._ahead = io.BytesIO()
            self.close()
        return data


class _Stream(io.RawIOBase):
    def __init__(self, file: InputFile) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._file._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextlib.contextmanager
def opened(path: FilePath) -> Iterator[InputFile]:
    """An `InputFile` stays open for its owner. A plain path becomes one for the time being."""
    if isinstance(path, InputFile):
        yield path
    else:
        with contextlib.closing(InputFile(path)) as file:
            yield file


def files_of_collection(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
        if path.is_file() and not is_hidden:
            yield path
