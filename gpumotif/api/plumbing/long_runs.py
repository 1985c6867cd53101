"""Checkpoints and shards in an output folder."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gpumotif.finders.stranded import StrandedSequences
from gpumotif.formats.text import name_of
from gpumotif.model.alphabet import ALPHABETS
from gpumotif.model.errors import InputError
from gpumotif.model.origins import stored_origin
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note
from gpumotif.run.checkpoint import FILE_NAME, Checkpoint
from gpumotif.stats.background import Background

INPUT_NAME = "shard_input.npz"


def open_checkpoint(folder: Path, run: dict[str, Any], resume: bool, note: Note) -> Checkpoint:
    path, run = folder / FILE_NAME, json.loads(json.dumps(run))
    if not resume:
        if path.exists():
            path.replace(path.with_suffix(".old"))
            note(
                "starting afresh, since --resume was not given; "
                f"the earlier checkpoint is now {path.with_suffix('.old').name}"
            )
        return Checkpoint(path, run)
    earlier = Checkpoint.read(path)
    if earlier is None:
        return Checkpoint(path, run)
    if different := difference(earlier.run, run):
        raise InputError(
            f"the checkpoint in {name_of(folder)} is of a run with another {different}; "
            "repeat that run's command, or choose another folder"
        )
    note("resuming from the checkpoint")
    return earlier


def difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    """The name of the first thing in which two runs differ."""
    flat = [{**run.get("settings", {}), **run, "settings": None} for run in (ours, theirs)]
    return next(
        (name for name in sorted(flat[0] | flat[1]) if flat[0].get(name) != flat[1].get(name)), ""
    )


def store_input(folder: Path, stranded: StrandedSequences, background: Background | None) -> None:
    """So that `merge` needs nothing but the shards' folders."""
    sequences = stranded.sequences
    about = json.dumps(
        {"ids": sequences.ids, "alphabet": sequences.alphabet.name, "origins": sequences.origins}
    )
    with (folder / INPUT_NAME).open("wb") as file:
        np.savez(
            file,
            about=np.frombuffer(about.encode(), np.uint8),
            codes=sequences.codes,
            starts=sequences.starts,
            background=background.words if background else (),
        )


def load_input(folder: Path, checksum: str) -> tuple[Sequences, Background | None]:
    try:
        with np.load(folder / INPUT_NAME) as stored:
            about, words = json.loads(stored["about"].tobytes()), stored["background"]
            origins = about["origins"] and [stored_origin(*origin) for origin in about["origins"]]
            sequences = Sequences(
                about["ids"],
                stored["codes"],
                stored["starts"],
                ALPHABETS[about["alphabet"]],
                origins,
            )
        if sequences.checksum() != checksum:
            raise ValueError
    except Exception:  # NumPy and zipfile have many errors between them
        raise InputError(
            f"{name_of(folder / INPUT_NAME)} is missing or damaged; "
            "run that shard again with --resume"
        ) from None
    return sequences, Background(words) if words.size else None
