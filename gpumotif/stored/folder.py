"""Output folders: one run at a time, files that appear whole, and one rule for what is there.

A run replaces or removes only files that gpumotif wrote and nobody has changed. It sets changed
ones aside, and refuses to start if it needs the name of an input or of a file of the user's.
"""

import contextlib
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from gpumotif.formats.text.input_file import FilePath, name_of
from gpumotif.model.errors import InputError
from gpumotif.model.interrupts import deferring_interrupts
from gpumotif.model.wording import log
from gpumotif.stored import ownership
from gpumotif.stored.drafts import Content, drafts_of
from gpumotif.stored.older_folders import unlisted_output
from gpumotif.stored.ownership import MANIFEST

# A file that marks each kind of folder. The kinds have files of the same names, so they cannot mix.
RESULT = "result.json"
DATASETS = "datasets.tsv"
CLUSTERING = "clusters.tsv"
COMPARISON = "matches.tsv"
CHECKPOINT = "checkpoint.bin"  # of a search that has no result yet, or of a shard
_KINDS = {RESULT: "a search", DATASETS: "generate", CLUSTERING: "cluster", COMPARISON: "compare"}


@dataclass(frozen=True)
class OutputFolder:
    """A folder that `claimed` has locked and checked."""

    path: Path
    needed: frozenset[str]  # the names that the run cannot do without

    def write(self, files: Mapping[str, Content]) -> None:
        """Put these files in place of all the earlier output. Ctrl-C waits until that is done."""
        writable = {name: files[name] for name in self._writable(files)}
        with deferring_interrupts(), drafts_of(self.path, writable) as written:
            checksums = {name: draft.checksum.hexdigest() for name, draft in written.items()}
            with drafts_of(self.path, {MANIFEST: ownership.manifest_lines(checksums)}) as manifest:
                self._make_way_for(written)
                # The manifest is first, so that after a crash no file of ours is taken for the user's.
                for name, draft in (manifest | written).items():
                    draft.path.replace(self.path / name)

    def _writable(self, names: Collection[str]) -> list[str]:
        left_out = _users_files(self.path, [name for name in names if name not in self.needed])
        for name in left_out:
            log.warning(f"{name} is not written, since the folder has a file of yours by that name")
        return [name for name in names if name not in left_out]

    def _make_way_for(self, names: Collection[str]) -> None:
        """A file of the user's that has appeared during the run is set aside too."""
        earlier = _earlier_output(self.path)
        changed = [
            name
            for name, checksum in earlier.items()
            if not ownership.is_unchanged(self.path / name, checksum)
        ]
        ownership.set_aside(self.path, [*changed, *_users_files(self.path, names)])
        for name in earlier.keys() - {*changed, *names}:
            (self.path / name).unlink()


@contextlib.contextmanager
def claimed(
    folder: Path, kind: str, needed: Iterable[str] = (), inputs: Iterable[FilePath] = ()
) -> Iterator[OutputFolder]:
    """Lock a folder for one run, unless the files that it needs would replace what they must not."""
    needed = list(needed)
    with _locked(folder):
        _refuse_losses(folder, kind, needed, list(inputs))
        yield OutputFolder(folder, frozenset(needed))


def _refuse_losses(folder: Path, kind: str, needed: list[str], inputs: list[FilePath]) -> None:
    if ownership.identity(folder) in map(ownership.identity, inputs):
        raise InputError(f"{name_of(folder)} is an input too; choose another folder with -o")
    earlier = _earlier_output(folder)
    targets = [folder / name for name in (*needed, *earlier, MANIFEST)]
    ownership.refuse_to_replace_inputs(targets, inputs)
    listed = _listed_output(folder)
    for mark, maker in _KINDS.items():
        if mark != kind and mark in listed and earlier:
            raise InputError(
                f"{name_of(folder)} holds the output of {maker}; choose another folder"
            )
    if ownership.read_manifest(folder) is None:
        needed = [*needed, MANIFEST]
    if in_the_way := _users_files(folder, needed):
        raise InputError(
            f"the output would replace {name_of(folder / in_the_way[0])}, which is no part of an "
            "earlier result there; move it, or choose another folder with -o"
        )


def _listed_output(folder: Path) -> Mapping[str, str | None]:
    """Return the files that the last run wrote, each with its checksum if that is known."""
    return ownership.read_manifest(folder) or dict.fromkeys(unlisted_output(folder))


def _earlier_output(folder: Path) -> dict[str, str | None]:
    """Return those of them that are still there."""
    present = set(os.listdir(folder))
    return {name: it for name, it in _listed_output(folder).items() if name in present}


def _users_files(folder: Path, names: Iterable[str]) -> list[str]:
    listed = _listed_output(folder)
    return [name for name in names if name not in listed and os.path.lexists(folder / name)]


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keeps other runs out. The system frees the lock if the process dies.

    The filelock package is not used, since a run must go on where a file system has no locks.
    """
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
