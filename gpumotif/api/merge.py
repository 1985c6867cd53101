from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gpumotif.api.plumbing.long_runs import difference, load_input
from gpumotif.api.plumbing.options import DeviceOptions, refuse_unknown
from gpumotif.api.plumbing.search import Finder, Search
from gpumotif.api.result import Result
from gpumotif.finders.exact.search import find_exact
from gpumotif.finders.spaced.search import find_spaced
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.finders.structured.search import find_structured
from gpumotif.formats.text import FilePath, name_of
from gpumotif.model.errors import InputError
from gpumotif.run.checkpoint import FILE_NAME, Checkpoint

if TYPE_CHECKING:
    from typing_extensions import Unpack

_FINDERS: dict[str, Finder] = {
    "exact": find_exact,
    "structured": find_structured,
    "spaced": find_spaced,
}


def merge(
    directories: Sequence[FilePath],
    *,
    output: FilePath | None = None,
    **options: Unpack[DeviceOptions],
) -> Result:
    """The result of a whole run, from the output folders of all its shards."""
    refuse_unknown("merge", options, DeviceOptions)
    folders = [
        Path(name)
        for name in ([directories] if isinstance(directories, str | os.PathLike) else directories)
    ]
    shards = _all_shards(folders)
    if output is not None and Path(output).resolve() in [folder.resolve() for folder in folders]:
        raise InputError("the merged result would replace a shard's; choose another output folder")
    run = shards[0].run
    sequences, background = load_input(folders[0], run["input"])
    recorded = {"seed": run["seed"], "mask_lowercase": run["mask_lowercase"]}
    with Search(run["command"], {**options, **recorded, "output": output}) as search:
        for shard in shards:
            for job, batches in shard.batches.items():
                search.ledger.batches[job] += batches
        inputs = {"background": background} if background else {}
        return search.run(
            _FINDERS[run["command"]],
            StrandedSequences(sequences, run["strand"] == "both"),
            run["settings"],
            **inputs,
        )


def _all_shards(folders: list[Path]) -> list[Checkpoint]:
    shards: dict[int, Checkpoint] = {}
    if not folders:
        raise InputError("there is nothing to merge; name the shards' folders")
    for folder in folders:
        shard, name = Checkpoint.read(folder / FILE_NAME), name_of(folder)
        if shard is None or not shard.run["shard"]:
            raise InputError(
                f"{name} holds no shard; name folders that were made with --shard and -o"
            )
        first = next(iter(shards.values()), shard)
        if different := difference({**first.run, "shard": None}, {**shard.run, "shard": None}):
            raise InputError(
                f"{name} is a shard of a run with another {different} than {name_of(folders[0])}; "
                "leave it out"
            )
        if not shard.is_finished:
            raise InputError(f"the shard in {name} is not finished; run it again with --resume")
        if shard.run["shard"] in shards:
            raise InputError(
                f"shard {shard.run['shard']} is given twice, the second time as {name}; "
                "leave that out"
            )
        shards[shard.run["shard"]] = shard
    if missing := sorted(set(range(1, first.run["shard count"] + 1)) - shards.keys()):
        raise InputError(
            f"of {first.run['shard count']} shards, these are missing: {str(missing[:10])[1:-1]}; "
            "run them, and name every folder"
        )
    return list(shards.values())
