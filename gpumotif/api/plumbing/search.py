"""What every search does before and after its finder: devices, the output folder and the result."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpumotif.api.plumbing.arguments import parse_arguments
from gpumotif.api.plumbing.options import Devices, SearchOptions, refuse_unknown
from gpumotif.api.result import Result, needed_files, result_files
from gpumotif.formats.results import meme
from gpumotif.formats.text.input_file import FilePath, InputFile
from gpumotif.inputs.background import (
    WordCounter,
    choose_background,
    read_given_background,
    word_counter,
)
from gpumotif.inputs.files import OpenFiles
from gpumotif.inputs.load import SearchInput, load
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError, UnfinishedSearch
from gpumotif.model.interrupts import deferring_interrupts
from gpumotif.model.motif import Motifs
from gpumotif.model.regions import Regions
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Records
from gpumotif.model.threads import allowing
from gpumotif.model.wording import Note, command_line, log
from gpumotif.run.cards import Cards
from gpumotif.run.devices import (
    ONE_BLAS_THREAD,
    available_cores,
    may_have_gpu,
    shared_gpus,
    start_ahead,
)
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from gpumotif.stored.folder import RESULT, OutputFolder, claimed
from gpumotif.version import __version__

if TYPE_CHECKING:
    from gpumotif.inputs.known import GivenMotifs

Answer = tuple[Motifs, dict[str, Any]]  # with the result's summary

_UNFINISHED = "unfinished"


def start_runner(devices: Devices, note: Note) -> Runner:
    if devices.device == "auto" and may_have_gpu():
        cards = Cards(are_beside_cpu=True, note=note)
    else:
        cards = Cards(shared_gpus(devices.device, note), note=note)
    return Runner(cards, devices.threads or available_cores(), note, devices.progress)


class Searched(NamedTuple):
    """What a result records of its input."""

    alphabet: Alphabet
    both_strands: bool
    frequencies: np.ndarray
    records: Records
    checksum: str
    regions: Regions | None
    control: str | None = None  # the kind that gpumotif built, if it built one


class Loaded(NamedTuple):
    """A search's input, with the strands that are searched."""

    input: SearchInput
    stranded: StrandedSequences

    def each_place_once(self, widest_site: int, note: Note) -> "Loaded":
        both_strands = self.stranded.both_strands
        distinct = self.input.each_place_once(both_strands, widest_site, note)
        return Loaded(distinct, StrandedSequences(distinct.sequences, both_strands))

    def searched(self) -> Searched:
        stranded = self.stranded
        derived = self.input.derived_control
        return Searched(
            stranded.sequences.alphabet,
            stranded.both_strands,
            stranded.frequencies,
            stranded.records,
            stranded.sequences.checksum(),
            self.input.regions,
            derived.value if derived else None,
        )


class Search(contextlib.ExitStack):
    """One run of one command. It holds the files and the output folder from start to end.

    It takes the `options` that commands share, and the command's own arguments as they were given.
    """

    known_options: type = SearchOptions

    def __init__(self, command: str, options: Any, **own: Any) -> None:
        refuse_unknown(command, options, self.known_options)
        super().__init__()
        self.command = command
        self.notes: list[str] = []
        self.files = self.enter_context(OpenFiles())
        self.arguments = parse_arguments(self.files, own, options)
        self._started = self._ready = time.perf_counter()
        self.folder = self.arguments.output
        self._output = self._claim(self.folder) if self.folder else None
        self.enter_context(ONE_BLAS_THREAD)
        self.enter_context(allowing(self.arguments.devices.threads or available_cores()))
        start_ahead(self._local_devices().device)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            log.info(text)

    def load(
        self, shortest_motif: int, usual_strand: str = "both", dna_only: bool = True
    ) -> Loaded:
        options = self.arguments.inputs
        loaded = load(options, self.files, self.note)
        alphabet = loaded.sequences.alphabet
        if dna_only and not alphabet.is_nucleic:
            raise InputError(
                f"the input is protein, and {self.command} is for DNA and RNA only; use find or exact"
            )
        both_strands = options.both_strands(alphabet, usual_strand)
        loaded.check_records(shortest_motif, self.note)
        return Loaded(loaded, StrandedSequences(loaded.sequences, both_strands))

    def known_motifs(self, role: str) -> "GivenMotifs":
        from gpumotif.inputs.known import GivenMotifs  # here, so that other searches start sooner

        motifs = GivenMotifs(self.arguments.motifs[role], self.note)
        if checksum := motifs.checksum_of_objects:
            self.files.record_object(role, checksum)
        return motifs

    def background(self, stranded: StrandedSequences, usual_order: int = 2) -> Background:
        sequences = stranded.sequences
        model = self.background_by_counts(sequences.alphabet, word_counter(sequences), usual_order)
        return model.for_strands(stranded.both_strands)

    def background_by_counts(
        self, alphabet: Alphabet, count_input: WordCounter, usual_order: int
    ) -> Background:
        source, order = self.arguments.background
        options = self.arguments.inputs
        given = read_given_background(source, alphabet, self.note, options.alphabet, options.sample)
        if isinstance(given, Sequences) and not isinstance(source, InputFile):
            self.files.record_object("background", given.checksum())
        return choose_background(given, order, alphabet, count_input, usual_order)

    def given_background(self, stranded: StrandedSequences) -> Background | None:
        """For a finder that otherwise fits its own."""
        is_given = self.arguments.background.source is not None
        return self.background(stranded, usual_order=3) if is_given else None

    def _paths(self) -> Iterator[FilePath]:
        return self.files.paths()

    def _claim(self, directory: Path, *also_needed: str) -> OutputFolder:
        has_known = self.arguments.motifs.get("known") is not None
        names = [*needed_files(has_known), *also_needed]
        return self.enter_context(claimed(directory, RESULT, names, self._paths()))

    def start(self) -> Runner:
        runner = self.enter_context(self._runner())
        self._ready = time.perf_counter()
        return runner

    def _runner(self) -> Runner:
        return start_runner(self._local_devices(), self.note)

    def _local_devices(self) -> Devices:
        return self.arguments.devices

    def run(
        self, finder: Callable[[Runner], Answer], loaded: Loaded, settings: dict[str, Any]
    ) -> Result:
        """The `settings` are recorded beside the arguments."""
        runner = self.start()
        searched = loaded.searched()
        motifs, summary = finder(runner)
        if searched.regions and searched.regions.tss_offsets:
            # Here, so that other input starts without it.
            from gpumotif.sites.position import with_positions_from_tss

            motifs = with_positions_from_tss(motifs, searched.regions)
        return self.finish(motifs, summary, settings, searched, runner)

    def _recorded_options(self, searched: Searched) -> dict[str, Any]:
        built = {"control": searched.control} if searched.control else {}
        return {**self.arguments.recorded, **built}

    def _recorded_inputs(self) -> list[dict[str, str]]:
        return self.files.recorded()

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
            options=self._recorded_options(searched) | settings,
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
            inputs=self._recorded_inputs(),
            regions=searched.regions,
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
