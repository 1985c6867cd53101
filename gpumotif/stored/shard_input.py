"""shard_input.npz, which has what a shard searched."""

import io
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpumotif.formats.text.input_file import name_of
from gpumotif.model.alphabet import ALPHABETS
from gpumotif.model.errors import InputError
from gpumotif.model.origins import stored_origin
from gpumotif.model.regions import Regions
from gpumotif.model.sequences import Sequences
from gpumotif.stats.background import Background
from gpumotif.stored.result_json import regions_fields, regions_of
from gpumotif.stored.upgrade import SHARD_INPUT, upgraded

INPUT_NAME = "shard_input.npz"


class ShardInput(NamedTuple):
    """So that `merge` needs nothing but the shards' folders."""

    sequences: Sequences
    background: Background | None
    options: dict[str, Any]  # these two as the shard's result has them
    inputs: list[dict[str, str]]
    regions: Regions | None


def input_bytes(kept: ShardInput) -> bytes:
    sequences = kept.sequences
    background = kept.background
    about = json.dumps(
        {
            "ids": sequences.ids,
            "alphabet": sequences.alphabet.name,
            "origins": sequences.origins,
            "options": kept.options,
            "inputs": kept.inputs,
            "regions": regions_fields(kept.regions),
        }
    )
    file = io.BytesIO()
    np.savez(
        file,
        about=np.frombuffer(about.encode(), np.uint8),
        codes=sequences.codes,
        starts=sequences.starts,
        background=background.words if background else (),
    )
    return file.getvalue()


def load_input(folder: Path, checksum: str) -> ShardInput:
    try:
        with np.load(folder / INPUT_NAME) as stored:
            about = upgraded(SHARD_INPUT, json.loads(stored["about"].tobytes()))
            words = stored["background"]
            origins = about["origins"] and [stored_origin(*origin) for origin in about["origins"]]
            sequences = Sequences(
                about["ids"],
                stored["codes"],
                stored["starts"],
                ALPHABETS[about["alphabet"]],
                origins,
            )
        regions = regions_of(about["regions"])
        if sequences.checksum() != checksum:
            raise ValueError
    except Exception:  # NumPy and zipfile have many errors between them
        raise InputError(
            f"{name_of(folder / INPUT_NAME)} is missing or damaged; "
            "run that shard again with --resume"
        ) from None
    background = Background(words) if words.size else None
    return ShardInput(sequences, background, about["options"], about["inputs"], regions)
