"""The file of `bench`. It has no folder with a manifest, so it holds its own checksum."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from gpumotif.formats.text.input_file import name_of
from gpumotif.model.errors import InputError
from gpumotif.model.interrupts import deferring_interrupts
from gpumotif.stored.drafts import drafts_of
from gpumotif.stored.ownership import set_aside


def require_writable(path: Path) -> None:
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write the file {name_of(path)}; choose another")
    if os.path.lexists(path) and _read(path) is None:
        raise InputError(f"{name_of(path)} is not an earlier file of bench; choose another name")


def write(path: Path, report: dict[str, Any]) -> None:
    with deferring_interrupts(), drafts_of(path.parent, {path.name: [_text(report)]}) as drafts:
        if os.path.lexists(path) and not _is_unchanged(path):
            set_aside(path.parent, [path.name])
        drafts[path.name].path.replace(path)


def _text(report: dict[str, Any]) -> str:
    checksum = hashlib.sha256(json.dumps(report).encode()).hexdigest()
    return json.dumps(report | {"checksum": f"sha256:{checksum}"}, indent=1) + "\n"


def _read(path: Path) -> dict[str, Any] | None:
    """Return the report without its checksum, or None if the file is of another kind."""
    try:
        stored = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError):
        return None
    if not isinstance(stored, dict) or not {"machine", "rows"} <= stored.keys():
        return None
    return {name: value for name, value in stored.items() if name != "checksum"}


def _is_unchanged(path: Path) -> bool:
    report = _read(path)
    return report is not None and path.read_bytes() == _text(report).encode()
