"""The arguments of one call: its files, each opened once, and the record of what it was made from."""

import contextlib
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpumotif.api.plumbing.frames import frame_text, genes_text, is_frame
from gpumotif.api.plumbing.known import is_collection, names_a_file
from gpumotif.api.plumbing.matrices import is_matrix
from gpumotif.api.plumbing.scores import KEYWORDS
from gpumotif.formats.folder import RESULT
from gpumotif.formats.input_file import FilePath, InputFile, name_of
from gpumotif.formats.motif_files import files_of_collection
from gpumotif.formats.ownership import identity
from gpumotif.formats.sequences import is_path
from gpumotif.model.errors import InputError

# The arguments that can name a file. The second kind can also be lists or dicts of files.
_ONE_FILE = (
    "sequences",
    "genome",
    "annotation",
    "control",
    "background",
    "matrix",
    "predicted",
    "true",
    "scores",
)
_MANY_FILES = ("motif", "known", "results", "first", "second", "queries", "database", "members")
MATCHED = "matched"  # as a control: windows of the genome
NO_CONTROL = "none"  # not even the other genes of a list


class Sources(contextlib.ExitStack):
    def __init__(self, **arguments: Any) -> None:
        super().__init__()
        self._files: list[tuple[str, InputFile]] = []
        self._objects: dict[str, str] = {}  # the checksum of each role's input that was no file
        self._pipes: set[object] = set()
        self._has_genome = arguments.get("genome") is not None
        self._has_genes = self._has_genome and arguments.get("annotation") is not None
        # With an `InputFile` in place of each path.
        self.given = {role: self.adopt(role, value) for role, value in arguments.items()}

    def adopt(self, role: str, value: Any) -> Any:
        if role in ("sequences", "control") and (text := self._as_table(role, value)) is not None:
            self._files.append((role, InputFile.of_text(f"<{type(value).__name__}>", text)))
            return self._files[-1][1]
        if role in _ONE_FILE:
            is_file = is_path(value) and not _is_keyword(role, value)
            return self._file(role, value) if is_file else value
        if role not in _MANY_FILES or isinstance(value, bytes) or is_matrix(value):
            return value
        if isinstance(value, str | os.PathLike):
            return self._file(role, value) if role == "results" or names_a_file(value) else value
        if isinstance(value, Mapping):
            return {name: self.adopt(role, item) for name, item in value.items()}
        if isinstance(value, Iterable):
            items = [self.adopt(role, item) for item in value]
            return tuple(items) if isinstance(value, tuple) else items
        return value

    def _as_table(self, role: str, value: Any) -> str | None:
        if self._has_genome and is_frame(value):
            return frame_text(value)
        return genes_text(value, may_be_sequences=role == "control") if self._has_genes else None

    def _file(self, role: str, path: FilePath) -> InputFile:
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
        self._objects[role] = checksum

    def recorded_inputs(self) -> list[dict[str, str]]:
        """Call it once all have been read."""
        entries = [
            {"role": role, "name": f"<{type(self.given[role]).__name__}>", "checksum": checksum}
            for role, checksum in self._objects.items()
        ]
        entries += [_entry(role, file) for role, file in self._files]
        return sorted(entries, key=lambda entry: list(self.given).index(entry["role"]))

    def recorded_options(self) -> dict[str, Any]:
        return {
            role: as_json(value, is_sequences=role in ("control", "background", "scores"))
            for role, value in self.given.items()
            if role != "sequences"
        }


def _is_keyword(role: str, value: Any) -> bool:
    if not isinstance(value, str):
        return False
    if role == "control":  # a file of that name could be a control before the keyword was one
        return value in (MATCHED, NO_CONTROL) and (
            os.path.isdir(value) or not os.path.exists(value)
        )
    return value in {"background": ("uniform",), "scores": KEYWORDS}.get(role, ())


def _entry(role: str, file: InputFile) -> dict[str, str]:
    if len(file.members) == 1:  # a result's folder, which stands for its result.json
        (file,) = file.members
    entry = {"role": role, "name": file.path, "checksum": file.checksum()}
    return entry | ({"checksum_of": file.checksum_covers} if file.checksum_covers else {})


def as_json(value: Any, is_sequences: bool = False) -> Any:
    """An option as JSON can hold it. Data that came as objects are named by their type."""
    if value is None or isinstance(value, bool | np.bool_):
        return value if value is None else bool(value)
    if is_path(value):
        return os.fspath(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, list | tuple) and not is_sequences and not is_matrix(value):
        return [as_json(item) for item in value]
    if isinstance(value, Mapping) and not is_sequences and not is_matrix(value):
        return {str(name): as_json(item) for name, item in value.items()}
    return f"<{type(value).__name__}>"
