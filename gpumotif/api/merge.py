import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from typing_extensions import Unpack

from gpumotif.api.plumbing.long_runs import Finder, LongSearch
from gpumotif.api.plumbing.options import LONG_RUN_DEFAULTS, DeviceOptions, refuse_unknown
from gpumotif.api.plumbing.search import Loaded, Searched
from gpumotif.api.result import Result
from gpumotif.finders.exact import find_exact
from gpumotif.finders.spaced.search import find_spaced
from gpumotif.finders.structured import find_structured
from gpumotif.formats.text.input_file import FilePath, InputFile, name_of
from gpumotif.inputs.load import SearchInput
from gpumotif.model.errors import InputError
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stored.checkpoint import FILE_NAME, Checkpoint
from gpumotif.stored.resuming import difference
from gpumotif.stored.shard_input import ShardInput, load_input
from gpumotif.stored.upgrade import note_earlier_release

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
    run = shards[0].run
    kept = load_input(folders[0], run["input"])
    recorded = {"seed": run["seed"], "mask_lowercase": run["mask_lowercase"]}
    with _Merger(
        run["command"], {**options, **recorded, "output": output}, kept, folders
    ) as search:
        settings = {name: it for shard in shards for name, it in shard.run["settings"].items()}
        for shard in shards:
            note_earlier_release(shard.run, settings, search.note)
            for job, batches in shard.batches.items():
                search.ledger.batches[job] += batches
        inputs = {"background": kept.background} if kept.background else {}
        stranded = StrandedSequences(kept.sequences, run["strand"] == "both")
        finder = partial(_FINDERS[run["command"]], stranded, **settings, **inputs)
        loaded = Loaded(SearchInput(kept.sequences, regions=kept.regions), stranded)
        return search.run(finder, loaded, settings)


class _Merger(LongSearch):
    """Its result was made from the shards, and from all that they were made from."""

    def __init__(self, command: str, options: Any, kept: ShardInput, folders: list[Path]) -> None:
        self._kept = kept
        self._folders = folders
        super().__init__(command, options)

    def _paths(self) -> Iterator[FilePath]:
        return iter([*self._folders, *(entry["name"] for entry in self._kept.inputs)])

    def _recorded_options(self, searched: Searched) -> dict[str, Any]:
        own = super()._recorded_options(searched)
        how_it_ran = ["output", *DeviceOptions.__annotations__, *LONG_RUN_DEFAULTS]
        return own | self._kept.options | {name: own[name] for name in how_it_ran}

    def _recorded_inputs(self) -> list[dict[str, str]]:
        files = (InputFile(folder / FILE_NAME) for folder in self._folders)
        shards = [{"role": "shard", "name": it.path, "checksum": it.checksum()} for it in files]
        return [*self._kept.inputs, *shards]


def _all_shards(folders: list[Path]) -> list[Checkpoint]:
    shards: dict[int, Checkpoint] = {}
    if not folders:
        raise InputError("there is nothing to merge; name the shards' folders")
    for folder in folders:
        shard = Checkpoint.read(folder / FILE_NAME)
        name = name_of(folder)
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
