"""Whether a checkpoint or a shard is of the same run."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gpumotif.formats.text.input_file import name_of
from gpumotif.model.errors import InputError
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note
from gpumotif.stored import earlier_checkpoints
from gpumotif.stored.checkpoint import FILE_NAME, Checkpoint
from gpumotif.stored.upgrade import ADDED_SETTINGS, note_earlier_release


def open_checkpoint(folder: Path, run: dict[str, Any], resume: bool, note: Note) -> Checkpoint:
    path = folder / FILE_NAME
    run = json.loads(json.dumps(run))
    if not resume:
        if kept := earlier_checkpoints.set_aside(path):
            note(
                "starting afresh, since --resume was not given; "
                f"the earlier work is kept as {kept.name}"
            )
        return Checkpoint(path, run)
    earlier_checkpoints.restore_furthest(path, run)
    earlier = Checkpoint.read(path)
    if earlier is None:
        return Checkpoint(path, run)
    if different := difference(earlier.run, run):
        raise InputError(
            f"the checkpoint in {name_of(folder)} is of a run with another {different}; "
            "repeat that run's command, or choose another folder"
        )
    note("resuming from the checkpoint")
    note_earlier_release(earlier.run, run["settings"], note)
    return earlier


def hid_shared_letters(run: dict[str, Any] | None, distinct: Sequences, note: Note) -> bool:
    """Whether an earlier release began this run on the `distinct` letters of intervals that overlap."""
    if run is None or run["input"] != distinct.checksum():
        return False
    note(
        "the checkpoint's release hid the letters that intervals share, so this run does "
        "too; start afresh to have every interval count towards the quorum"
    )
    return True


def counted_records(
    run: dict[str, Any] | None, lengths: np.ndarray, settings_for: Callable[[int], dict[str, Any]]
) -> int:
    """Count the records that have letters; or all, if an earlier release began this run so."""
    if run and not lengths.all():
        of_all = json.loads(json.dumps(settings_for(len(lengths))))
        if not difference({"settings": run["settings"]}, {"settings": of_all}):
            return len(lengths)
    return int(np.count_nonzero(lengths))


def difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    """The name of the first thing in which two runs differ."""
    flat = [{**run.get("settings", {}), **run, "settings": None} for run in (ours, theirs)]
    in_one_alone = flat[0].keys() ^ flat[1].keys()
    names = sorted((flat[0] | flat[1]).keys() - (ADDED_SETTINGS & in_one_alone))
    return next((name for name in names if flat[0].get(name) != flat[1].get(name)), "")
