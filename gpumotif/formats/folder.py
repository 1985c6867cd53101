"""Output folders: one run at a time, and files that appear whole or not at all."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO

from gpumotif.formats.text import name_of
from gpumotif.model.errors import InputError

# A file that marks each kind of folder. The kinds have files of the same names, so they cannot mix.
RESULT, DATASETS, CLUSTERING = "result.json", "datasets.tsv", "tree.nwk"
_KINDS = {RESULT: "a search", DATASETS: "generate", CLUSTERING: "cluster"}


@contextlib.contextmanager
def claimed(folder: Path, kind: str) -> Iterator[None]:
    """Make the folder and keep other runs out. The system frees the lock if the process dies."""
    for mark, maker in _KINDS.items():
        if mark != kind and os.path.exists(folder / mark):
            raise InputError(
                f"{name_of(folder)} holds the output of {maker}; choose another folder"
            )
    is_new, lock = not folder.exists(), folder / ".lock"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = lock.open("ab")
    except OSError as error:
        raise InputError(
            f"cannot write to {name_of(folder)}: {error.strerror}; choose another folder"
        ) from None
    with file:
        if not _take_lock(file, lock):
            raise InputError(
                f"another run is using {name_of(folder)}; wait for it, or choose another folder"
            )
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                lock.unlink()
                if is_new:
                    folder.rmdir()  # only if the run left nothing in it


def _take_lock(file: IO[bytes], path: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return os.path.samestat(
            os.fstat(file.fileno()), path.stat()
        )  # or its holder just removed it
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError:  # some cluster file systems have no locks
        return True


def write_files(folder: Path, files: Mapping[str, Iterable[str]]) -> None:
    """Nothing is replaced until every file has been written in full."""
    drafts = {folder / name: folder / f".{name}.partial" for name in files}
    try:
        for draft, parts in zip(drafts.values(), files.values(), strict=True):
            with draft.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
                file.writelines(parts)
        for final, draft in drafts.items():
            draft.replace(final)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
