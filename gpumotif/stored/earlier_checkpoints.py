"""The checkpoints of runs that were started afresh. Each run keeps the one that got furthest."""

import itertools
import os
from pathlib import Path
from typing import Any

from gpumotif.model.errors import InputError
from gpumotif.stored.checkpoint import Checkpoint


def set_aside(path: Path) -> Path | None:
    """Clear the way for a new checkpoint. Return where its run's work now is, if it had any."""
    current = _readable(path)
    earlier = current and _set_aside_for(current.run, path)
    if current and earlier:
        if current.units_done > earlier.units_done:
            path.replace(earlier.path)
        else:
            path.unlink()
        return earlier.path
    if not path.exists():
        return None
    numbered = (f".{number}.old" for number in itertools.count(2))
    names = map(path.with_suffix, itertools.chain([".old"], numbered))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def restore_furthest(path: Path, run: dict[str, Any]) -> None:
    """Bring a run's checkpoint back to `path`, if it has one that was set aside."""
    if earlier := _set_aside_for(run, path):
        set_aside(path)
        earlier.path.rename(path)


def _set_aside_for(run: dict[str, Any], path: Path) -> Checkpoint | None:
    names = [path.with_suffix(".old"), *sorted(path.parent.glob(f"{path.stem}.[0-9]*.old"))]
    candidates = map(_readable, names)
    return next((it for it in candidates if it and it.run == run), None)


def _readable(path: Path) -> Checkpoint | None:
    """A file of the user's, or of a later release, matches no run and so is never replaced."""
    try:
        return Checkpoint.read(path)
    except (InputError, OSError):
        return None
