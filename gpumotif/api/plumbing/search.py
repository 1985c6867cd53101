"""What every search does before and after its finder: devices, checkpoints, the result and its files."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpumotif.api.plumbing.inputs import Inputs
from gpumotif.api.plumbing.long_runs import open_checkpoint, store_input
from gpumotif.api.plumbing.options import DeviceOptions, LongRunOptions, whole_number
from gpumotif.api.result import Result, write_result
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.formats import folder
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.motif import Motifs
from gpumotif.model.sites import Records
from gpumotif.model.wording import Note, command_line
from gpumotif.run.checkpoint import Ledger
from gpumotif.run.devices import available_cores, may_have_gpu, shared_gpus
from gpumotif.run.runner import Runner
from gpumotif.run.shards import Shard
from gpumotif.stats.background import Background
from gpumotif.version import __version__

Finder = Callable[..., tuple[Motifs, dict[str, Any]]]

_MOST_THREADS = 1_024


def start_runner(options: DeviceOptions, note: Note) -> Runner:
    threads = options.get("threads")
    threads = (
        available_cores() if threads is None else whole_number("threads", threads, 1, _MOST_THREADS)
    )
    runner = Runner([], threads, note, options.get("progress", False))
    if (device := options.get("device", "auto")) == "auto" and may_have_gpu():
        runner.hold_in_reserve(lambda: shared_gpus(device, note))
    else:
        runner.gpus = shared_gpus(device, note)
    return runner


class Searched(NamedTuple):
    """What a result records of its input."""

    alphabet: Alphabet
    both_strands: bool
    frequencies: np.ndarray
    records: Records
    checksum: str


class Search(Inputs):
    """One run of one command. It holds the output folder from start to end."""

    def __init__(self, command: str, options: Any) -> None:
        super().__init__(command, options)
        self.seed = whole_number("the seed", self.options.get("seed", 0), 0, 2**63 - 1)
        self._started = self._ready = time.perf_counter()
        self.ledger = Ledger()
        output, shard = self.options.get("output"), self.options.get("shard")
        self._shard = None if shard is None else Shard.parse(shard)
        if output is None and (self._shard or self.options.get("resume")):
            raise InputError("--shard and --resume need an output folder; name one with -o")
        self.folder = None if output is None else Path(output)
        if self.folder:
            self.enter_context(folder.claimed(self.folder, folder.RESULT))

    def start(self) -> Runner:
        scheduler = self.options.get("scheduler")
        # With a cluster, the device is its workers' business.
        local: LongRunOptions = (
            self.options if scheduler is None else {**self.options, "device": "cpu"}
        )
        runner = start_runner(local, self.note)
        runner.ledger, runner.shard = self.ledger, self._shard
        if scheduler is not None:
            from gpumotif.run.dask_workers import DaskWorkers

            runner.remote = self.enter_context(
                DaskWorkers(scheduler, self.options.get("device", "auto"))
            ).workers
        self._ready = time.perf_counter()
        return runner

    def run(
        self, finder: Finder, stranded: StrandedSequences, settings: dict[str, Any], **inputs: Any
    ) -> Result:
        """Call `finder(stranded, runner, **settings, **inputs)`. The settings are recorded."""
        sequences, runner = stranded.sequences, self.start()
        searched = Searched(
            sequences.alphabet,
            stranded.both_strands,
            stranded.frequencies,
            stranded.records,
            sequences.checksum(),
        )
        found = runner.despite_gpus(lambda: finder(stranded, runner, **settings, **inputs))
        return self.finish(*found, settings, searched, runner)

    def run_long(
        self,
        finder: Finder,
        stranded: StrandedSequences,
        settings: dict[str, Any],
        **inputs: Background,
    ) -> Result:
        """Like `run`, with a checkpoint in the output folder. A shard's stays there, for `merge`."""
        if self.folder is None:
            return self.run(finder, stranded, settings, **inputs)
        background, shard = inputs.get("background"), self._shard
        identity = {
            "command": self.command,
            "settings": settings,
            "input": stranded.sequences.checksum(),
            "strand": "both" if stranded.both_strands else "forward",
            "background": background
            and hashlib.sha256(background.words.round(12).tobytes()).hexdigest(),
            "mask_lowercase": bool(self.options.get("mask_lowercase")),
            "seed": self.seed,
            "shard": shard and shard.number,
            "shard count": shard and shard.total,
        }
        self.ledger = checkpoint = open_checkpoint(
            self.folder, identity, self.options.get("resume", False), self.note
        )
        if shard:
            self.note(
                f"this is shard {shard.number} of {shard.total}, with a part of the motifs; "
                "`gpumotif merge` makes the whole"
            )
        result = self.run(finder, stranded, settings, **inputs)
        if shard:
            store_input(self.folder, stranded, background)
            checkpoint.finish()
        else:
            checkpoint.path.unlink(missing_ok=True)
        return result

    def finish(
        self,
        motifs: Motifs,
        summary: dict[str, Any],
        settings: dict[str, Any],
        searched: Searched,
        runner: Runner,
    ) -> Result:
        shard = self._shard
        result = Result(
            motifs,
            self.command,
            options={
                **settings,
                "mask_lowercase": bool(self.options.get("mask_lowercase")),
                "seed": self.seed,
            },
            alphabet=searched.alphabet.name,
            strand="both" if searched.both_strands else "forward",
            background=searched.frequencies.tolist(),
            records=searched.records,
            checksum=searched.checksum,
            device=", ".join(gpu.name for gpu in runner.gpus)
            or ("cluster" if runner.remote else "cpu"),
            timings={
                "read": round(self._ready - self._started, 4),
                "search": round(time.perf_counter() - self._ready, 4),
            },
            command_line=command_line.get() or f"gpumotif.{self.command}(...) with {settings}",
            version=__version__,
            notes=self.notes,
            summary=summary | ({"shard": f"{shard.number}/{shard.total}"} if shard else {}),
        )
        if self.folder:
            write_result(result, self.folder)
        return result
