"""What every search does before and after its finder: devices, the output folder and the result."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpumotif.api.plumbing.inputs import Inputs
from gpumotif.api.plumbing.options import SEARCH_DEFAULTS, whole_number
from gpumotif.api.result import Result, needed_files, result_files
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.formats import meme
from gpumotif.formats.folder import RESULT, OutputFolder, claimed
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import UnfinishedSearch
from gpumotif.model.interrupts import deferring_interrupts
from gpumotif.model.motif import Motifs
from gpumotif.model.sites import Records
from gpumotif.model.wording import Note, command_line
from gpumotif.run.cards import Cards
from gpumotif.run.devices import available_cores, may_have_gpu, one_blas_thread, shared_gpus
from gpumotif.run.runner import Runner
from gpumotif.version import __version__

Finder = Callable[..., tuple[Motifs, dict[str, Any]]]

_MOST_THREADS = 1_024
_UNFINISHED = "unfinished"


def start_runner(options: Any, note: Note) -> Runner:
    threads = options.get("threads")
    threads = (
        available_cores() if threads is None else whole_number("threads", threads, 1, _MOST_THREADS)
    )
    if (device := options.get("device", "auto")) == "auto" and may_have_gpu():
        cards = Cards(are_beside_cpu=True, note=note)
    else:
        cards = Cards(shared_gpus(device, note), note=note)
    return Runner(cards, threads, note, options.get("progress", False))


class Searched(NamedTuple):
    """What a result records of its input."""

    alphabet: Alphabet
    both_strands: bool
    frequencies: np.ndarray
    records: Records
    checksum: str


class Search(Inputs):
    """One run of one command. It holds the output folder from start to end.

    It takes the `options` that commands share, and the command's own arguments as they were given.
    """

    def __init__(self, command: str, options: Any, **own: Any) -> None:
        super().__init__(command, **own, **SEARCH_DEFAULTS | options)
        self._started = self._ready = time.perf_counter()
        output = self.given["output"]
        self.folder = None if output is None else Path(output)
        self._output = self._claim(self.folder) if self.folder else None
        self.enter_context(one_blas_thread())

    def _claim(self, directory: Path, *also_needed: str) -> OutputFolder:
        names = [*needed_files(has_known=self.given.get("known") is not None), *also_needed]
        return self.enter_context(claimed(directory, RESULT, names, self.paths()))

    def start(self) -> Runner:
        runner = self.enter_context(self._runner())
        self._ready = time.perf_counter()
        return runner

    def _runner(self) -> Runner:
        return start_runner(self.given, self.note)

    def run(
        self, finder: Finder, stranded: StrandedSequences, settings: dict[str, Any], **inputs: Any
    ) -> Result:
        """Call `finder(stranded, runner, **settings, **inputs)`. The settings are recorded."""
        sequences = stranded.sequences
        runner = self.start()
        searched = Searched(
            sequences.alphabet,
            stranded.both_strands,
            stranded.frequencies,
            stranded.records,
            sequences.checksum(),
        )
        motifs, summary = finder(stranded, runner, **settings, **inputs)
        if self.regions and self.regions.tss_offsets:
            from gpumotif.finders.position import (
                with_positions_from_tss,
            )  # other input starts without it

            motifs = with_positions_from_tss(motifs, self.regions)
        return self.finish(motifs, summary, settings, searched, runner)

    def finish(
        self,
        motifs: Motifs,
        summary: dict[str, Any],
        settings: dict[str, Any],
        searched: Searched,
        runner: Runner,
    ) -> Result:
        is_unfinished = bool(summary.get("unfinished"))
        if self._output:
            self.enter_context(deferring_interrupts(is_interrupted=is_unfinished))
            meme.note_fixed_gaps(motifs, self.note)
        runner.cards.close()  # so that one that is still starting adds no note
        shard = runner.shard
        result = Result(
            motifs,
            self.command,
            options=self.recorded_options() | settings,
            alphabet=searched.alphabet.name,
            strand="both" if searched.both_strands else "forward",
            background=searched.frequencies.tolist(),
            records=searched.records,
            checksum=searched.checksum,
            device=", ".join(runner.devices_in_use()),
            device_shares={name: round(it, 4) for name, it in runner.device_shares().items()},
            timings={
                "read": round(self._ready - self._started, 4),
                "search": round(time.perf_counter() - self._ready, 4),
            },
            command_line=command_line.get() or f"gpumotif.{self.command}(...) with {settings}",
            version=__version__,
            notes=self.notes,
            summary=summary | ({"shard": f"{shard.number}/{shard.total}"} if shard else {}),
            inputs=self.recorded_inputs(),
            regions=self.regions,
        )
        if is_unfinished:
            saved_in = _save_unfinished(result, self._output) if self._output else None
            raise UnfinishedSearch(result, saved_in)
        if self._output:
            self._save(result, self._output)
        return result

    def _save(self, result: Result, output: OutputFolder) -> None:
        output.write(result_files(result))


def _save_unfinished(result: Result, output: OutputFolder) -> Path:
    """It must not replace a whole result, so beside one it gets a folder of its own."""
    if (output.path / RESULT).exists():
        result.save(output.path / _UNFINISHED)
        return output.path / _UNFINISHED
    output.write(result_files(result))
    return output.path
