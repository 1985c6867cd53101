"""Output folders: one run at a time, and files that appear whole or not at all."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO

from gpumotif.formats.input_file import FilePath, name_of
from gpumotif.formats.ownership import (
    identity,
    is_ours,
    refuse_to_replace_inputs,
    refuse_to_replace_strangers,
)
from gpumotif.model.errors import InputError

# A file that marks each kind of folder. The kinds have files of the same names, so they cannot mix.
RESULT = "result.json"
DATASETS = "datasets.tsv"
CLUSTERING = "clusters.tsv"
COMPARISON = "matches.tsv"
CHECKPOINT = "checkpoint.bin"  # of a search that has no result yet, or of a shard
_KINDS = {RESULT: "a search", DATASETS: "generate", CLUSTERING: "cluster", COMPARISON: "compare"}


@contextlib.contextmanager
def claimed(
    folder: Path, kind: str, names: Iterable[str] = (), inputs: Iterable[FilePath] = ()
) -> Iterator[None]:
    """Make a folder ready for files of these `names`, unless they would replace what they must not."""
    with _locked(folder):
        _refuse_losses(folder, kind, [folder / name for name in names], list(inputs))
        yield


def _refuse_losses(folder: Path, kind: str, targets: list[Path], inputs: list[FilePath]) -> None:
    if identity(folder) in map(identity, inputs):
        raise InputError(f"{name_of(folder)} is an input too; choose another folder with -o")
    refuse_to_replace_inputs(targets, inputs)
    for mark, maker in _KINDS.items():
        if mark != kind and is_ours(folder / mark):
            raise InputError(
                f"{name_of(folder)} holds the output of {maker}; choose another folder"
            )
    refuse_to_replace_strangers(targets, folder / kind)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keeps other runs out. The system frees the lock if the process dies."""
    is_new = not folder.exists()
    lock = folder / ".gpumotif.lock"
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
    drafts = {folder / name: folder / f".gpumotif.{name}.partial" for name in files}
    try:
        for draft, parts in zip(drafts.values(), files.values(), strict=True):
            draft.unlink(missing_ok=True)  # left by a run that was killed
            with draft.open("x", encoding="utf-8", errors="replace", newline="\n") as file:
                file.writelines(parts)
        for final, draft in drafts.items():
            draft.replace(final)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
