"""Which files a run may replace or remove: those that gpumotif wrote, unchanged, and no input.

Each output folder has a manifest of the files that gpumotif wrote there, in the format of `sha256sum`.
"""

import hashlib
import itertools
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from gpumotif.formats.text.input_file import FilePath, name_of
from gpumotif.model.errors import InputError
from gpumotif.model.wording import counted, log

MANIFEST = ".gpumotif.sha256"
_MANIFEST_LINE = re.compile(rb"([0-9a-f]{64})  ([\w.]+)")
_CHUNK_BYTES = 2**20
_NAMES_SHOWN = 3


def file_checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            digest.update(chunk)
    return digest.hexdigest()


def manifest_lines(checksums: Mapping[str, str]) -> list[str]:
    return [f"{checksum}  {name}\n" for name, checksum in checksums.items()]


def read_manifest(folder: Path) -> dict[str, str] | None:
    """Return each listed file's checksum by its name, or None if the folder has no manifest."""
    if not (folder / MANIFEST).is_file():
        return None
    entries = list(map(_MANIFEST_LINE.fullmatch, (folder / MANIFEST).read_bytes().splitlines()))
    if not all(entries):
        return None
    return {entry[2].decode(): entry[1].decode() for entry in entries if entry}


def is_unchanged(path: Path, checksum: str | None) -> bool:
    """With no `checksum` to go by, a file may have been changed."""
    is_plain_file = path.is_file() and not path.is_symlink() and os.access(path, os.R_OK)
    return checksum is not None and is_plain_file and file_checksum(path) == checksum


def set_aside(folder: Path, names: list[str]) -> None:
    """Move files into a new subfolder, where no pattern such as `*.fa` takes them for output."""
    if not names:
        return
    numbered = (f"kept-{number}" for number in itertools.count(1))
    kept = next(folder / name for name in numbered if not os.path.lexists(folder / name))
    kept.mkdir()
    for name in names:
        (folder / name).rename(kept / name)
    listed = ", ".join(names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
    log.warning(
        f"moved {counted(len(names), 'file')} that may hold your changes to {name_of(kept)}: {listed}"
    )


def identity(path: FilePath) -> tuple[int, int] | None:
    """The same for every link to a file, and every spelling of its path."""
    try:
        status = os.fstat(0) if os.fspath(path) == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def refuse_to_replace_inputs(targets: Iterable[Path], inputs: Iterable[FilePath]) -> None:
    existing = {identity(target): target for target in targets if target.exists()}
    for path in inputs if existing else ():
        if target := existing.get(identity(path)):
            is_same_name = os.path.normpath(path) == os.path.normpath(target)
            alias = "" if is_same_name else f" ({name_of(target)})"
            raise InputError(
                f"the output would replace the input {name_of(path)}{alias}; "
                "choose another folder with -o"
            )
