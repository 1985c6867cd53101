"""The files of one call, each opened once, and the record of what the call was made from."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from gpumotif.formats.sequences import is_path
from gpumotif.formats.text.input_file import FilePath, InputFile, files_of_collection, name_of
from gpumotif.inputs.matrices import is_matrix
from gpumotif.model.errors import InputError
from gpumotif.stored.folder import CHECKPOINT, RESULT
from gpumotif.stored.ownership import identity


class OpenFiles(contextlib.ExitStack):
    """Each input has a role, which is the name of its argument."""

    def __init__(self) -> None:
        super().__init__()
        self._files: list[tuple[str, InputFile]] = []
        self._types: dict[str, str] = {}  # of each role's argument, in the order of the call
        self._checksums: dict[str, str] = {}  # of each role's input that was no file
        self._pipes: set[object] = set()

    def source(self, role: str, value: Any) -> Any:
        """Return an `InputFile` for a path, and any other value as it is."""
        self._types.setdefault(role, type(value).__name__)
        return self.file(role, value) if is_path(value) else value

    def motifs(self, role: str, value: Any) -> Any:
        """Return the same patterns, matrices and results, with an `InputFile` for each path among them."""
        self._types.setdefault(role, type(value).__name__)
        if isinstance(value, bytes) or is_matrix(value):
            return value
        if isinstance(value, str | os.PathLike):
            return self.file(role, value) if names_a_file(value) else value
        if isinstance(value, Mapping):
            return {name: self.motifs(role, item) for name, item in value.items()}
        if isinstance(value, Iterable):
            items = [self.motifs(role, item) for item in value]
            return tuple(items) if isinstance(value, tuple) else items
        return value

    def table(self, role: str, value: Any, text: str) -> InputFile:
        """Return a file in memory, whose `text` stands for an object."""
        self._types.setdefault(role, type(value).__name__)
        self._files.append((role, InputFile.of_text(f"<{type(value).__name__}>", text)))
        return self._files[-1][1]

    def file(self, role: str, path: FilePath) -> InputFile:
        self._types.setdefault(role, type(path).__name__)
        file = InputFile(path)
        is_pipe = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
        if file.is_standard_input or is_pipe:
            if (pipe := identity(path) or "-") in self._pipes:
                raise InputError(
                    f"{name_of(path)} is given twice, and can be read only once; save it to a file"
                )
            self._pipes.add(pipe)
        self._files.append((role, file))
        self.callback(file.close)
        return file

    def paths(self) -> Iterator[FilePath]:
        """Every file and folder that will be read."""
        for _, file in self._files:
            yield file
            if is_collection(Path(file)):
                yield from files_of_collection(Path(file))
            elif os.path.isdir(file):
                yield Path(file, RESULT)

    def record_object(self, role: str, checksum: str) -> None:
        self._checksums[role] = checksum

    def recorded(self) -> list[dict[str, str]]:
        """Call it once all have been read."""
        entries = [
            {"role": role, "name": f"<{self._types[role]}>", "checksum": checksum}
            for role, checksum in self._checksums.items()
        ]
        entries += [_entry(role, file) for role, file in self._files]
        return sorted(entries, key=lambda entry: list(self._types).index(entry["role"]))


def _entry(role: str, file: InputFile) -> dict[str, str]:
    if len(file.members) == 1:  # a result's folder, which stands for its result.json
        (file,) = file.members
    entry = {"role": role, "name": file.path, "checksum": file.checksum()}
    return entry | ({"checksum_of": file.checksum_covers} if file.checksum_covers else {})


def is_collection(path: Path) -> bool:
    """A folder of motif files."""
    return os.path.isdir(path) and not any((path / it).exists() for it in (RESULT, CHECKPOINT))


def names_a_file(text: FilePath) -> bool:
    """And not a pattern. A missing motifs.txt is a file, but RR.S and tgac.tca are patterns."""
    if not isinstance(text, str) or os.path.exists(text) or re.search(r"[/\\]|^-$", text):
        return True
    has_suffix = re.fullmatch(r"[\w .+-]*\.\w+", text)
    return bool(has_suffix) and not re.fullmatch(r"[A-Zx.-]+|[acgtun.]+", text)
