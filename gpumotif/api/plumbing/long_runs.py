"""Searches that are made of work units: their checkpoints, shards and clusters."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from gpumotif.api.plumbing.options import LONG_RUN_DEFAULTS, Devices, LongRunOptions
from gpumotif.api.plumbing.search import Answer, Loaded, Search
from gpumotif.api.result import Result, result_files
from gpumotif.model.errors import InputError, TooManyMotifsError
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import counted
from gpumotif.run.ledger import Ledger
from gpumotif.run.runner import Runner
from gpumotif.run.shards import Shard
from gpumotif.stats.background import Background
from gpumotif.stored import ownership, resuming
from gpumotif.stored.checkpoint import FILE_NAME, Checkpoint, require_checkpoint
from gpumotif.stored.folder import OutputFolder
from gpumotif.stored.shard_input import INPUT_NAME, ShardInput, input_bytes

# It takes the sequences and a runner, and then its settings and any background by name.
Finder = Callable[..., Answer]


class LongSearch(Search):
    """A search with a quorum, and with a checkpoint in its output folder."""

    known_options = LongRunOptions

    def __init__(self, command: str, options: Any, **own: Any) -> None:
        options = LONG_RUN_DEFAULTS | options
        self._shard = None if options["shard"] is None else Shard.parse(options["shard"])
        if options.get("output") is None and (self._shard or options["resume"]):
            raise InputError("--shard and --resume need an output folder; name one with -o")
        self._resumes = bool(options["resume"])
        self._scheduler = options["scheduler"]
        self.ledger = Ledger()
        self._searched: tuple[Sequences, Background | None] | None = None  # by a shard
        super().__init__(command, options, **own)

    def _claim(self, directory: Path, *also_needed: str) -> OutputFolder:
        ownership.refuse_to_replace_inputs([directory / FILE_NAME], self._paths())
        require_checkpoint(directory / FILE_NAME)
        return super()._claim(directory, *also_needed, *[INPUT_NAME] * bool(self._shard))

    def _save(self, result: Result, output: OutputFolder) -> None:
        files = result_files(result)
        if self._searched:
            kept = ShardInput(*self._searched, result.options, result.inputs, result.regions)
            files = {INPUT_NAME: [memoryview(input_bytes(kept))], **files}
        output.write(files)

    def _resumed_run(self) -> dict[str, Any] | None:
        earlier = self.folder and self._resumes and Checkpoint.read(self.folder / FILE_NAME)
        return earlier.run if earlier else None

    def load(
        self, shortest_motif: int, usual_strand: str = "both", dna_only: bool = True
    ) -> Loaded:
        """Every interval that holds a site counts towards a quorum, so shared letters stay."""
        loaded = super().load(shortest_motif, usual_strand, dna_only)
        overlaps = loaded.stranded.overlaps(shortest_motif)
        if overlaps is None:
            return loaded
        if resuming.hid_shared_letters(self._resumed_run(), overlaps.distinct, self.note):
            return loaded.each_place_once(shortest_motif, lambda _: None)
        self.note(
            f"{counted(overlaps.count, 'interval')} overlapping an earlier one: a shared site counts "
            "for each towards the quorum, but is listed once and counts once towards significance"
        )
        return loaded

    def settings_for_quorum(
        self, loaded: Loaded, settings_for: Callable[[int], dict[str, Any]]
    ) -> dict[str, Any]:
        """Call it with the number of records that count towards a quorum."""
        lengths = loaded.stranded.sequences.lengths
        return settings_for(resuming.counted_records(self._resumed_run(), lengths, settings_for))

    def _local_devices(self) -> Devices:
        """With a cluster, the device is its workers' business."""
        devices = self.arguments.devices
        return devices if self._scheduler is None else devices._replace(device="cpu")

    def _runner(self) -> Runner:
        scheduler = self._scheduler
        runner = super()._runner()
        runner.ledger = self.ledger
        runner.shard = self._shard
        if scheduler is not None:
            from gpumotif.run.dask_workers import DaskWorkers

            cluster = DaskWorkers(scheduler, self.arguments.devices.device, bool(self.folder))
            runner.remote = self.enter_context(cluster).workers
        return runner

    def run_long(
        self,
        finder: Finder,
        loaded: Loaded,
        settings: dict[str, Any],
        **inputs: Background,
    ) -> Result:
        """Like `run`, with a checkpoint in the output folder. A shard's stays there, for `merge`."""
        stranded = loaded.stranded
        search = partial(finder, stranded, **settings, **inputs)
        if self.folder is None:
            return self.run(search, loaded, settings)
        background = inputs.get("background")
        shard = self._shard
        identity = {
            "command": self.command,
            "settings": settings,
            "input": stranded.sequences.checksum(),
            "strand": "both" if stranded.both_strands else "forward",
            "background": background
            and hashlib.sha256(background.words.round(12).tobytes()).hexdigest(),
            "mask_lowercase": self.arguments.inputs.mask_lowercase,
            "seed": self.arguments.inputs.seed,
            "shard": shard and shard.number,
            "shard count": shard and shard.total,
        }
        checkpoint = resuming.open_checkpoint(self.folder, identity, self._resumes, self.note)
        self.ledger = checkpoint
        if shard:
            self._searched = stranded.sequences, background
            self.note(
                f"this is shard {shard.number} of {shard.total}, with a part of the motifs; "
                "`gpumotif merge` makes the whole"
            )
        try:
            result = self.run(search, loaded, settings)
        except TooManyMotifsError:
            checkpoint.path.unlink(missing_ok=True)  # resuming could never finish
            raise
        if shard:
            checkpoint.finish()
        else:
            checkpoint.path.unlink(missing_ok=True)
        return result
