"""The one step that reads a search's input, control, scores and regions.

The readers of genomes and tables are imported where they are needed, so that a short search starts sooner.
"""

import hashlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpumotif.formats.sequences import Source, read_sequences
from gpumotif.formats.sequences.stream import Spool, Whole
from gpumotif.formats.text.input_file import InputFile
from gpumotif.inputs.companions import read_companion
from gpumotif.inputs.files import OpenFiles
from gpumotif.inputs.options import DerivedControl, InputOptions, OwnScores, ScoreFile
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_SEARCHED_RECORD
from gpumotif.model.overlaps import Overlaps
from gpumotif.model.regions import Regions
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted, shown


@dataclass(frozen=True, eq=False)
class SearchInput:
    """Everything that a finder reads, loaded and checked."""

    sequences: Sequences
    control: Sequences | None = None
    derived_control: DerivedControl | None = None  # if gpumotif built it
    scores: np.ndarray | None = None  # [sequence] the higher, the stronger
    regions: Regions | None = None
    are_genes: bool = False

    def check_records(self, shortest_motif: int, note: Note) -> None:
        """Refuse one that is too long to search, and point out those that can have no site."""
        sequences = self.sequences
        lengths = sequences.lengths
        if lengths.max() > MAX_SEARCHED_RECORD:
            raise InputError(
                f"{shown(sequences.ids[lengths.argmax()])} is past the limit of "
                f"{MAX_SEARCHED_RECORD:,} letters in a record; split it"
            )
        empty = int(np.count_nonzero(lengths == 0))
        with_letters = sequences.count_with(np.ones(len(sequences.codes), bool))
        if not with_letters:
            note("every letter is masked or ambiguous, so there is nothing to search")
        elif blank := len(sequences) - empty - with_letters:
            note(
                f"{counted(blank, 'record')} wholly masked or ambiguous: no sites there, but part of the total"
            )
        if empty:
            note(f"{counted(empty, 'record')} empty, and so part of no quorum")
        if short := int(np.count_nonzero(lengths < shortest_motif)) - empty:
            note(
                f"{counted(short, 'record')} shorter than the motif: no sites there, but part of the total"
            )

    def each_place_once(self, both_strands: bool, widest_site: int, note: Note) -> "SearchInput":
        """Hide the letters that an earlier interval of the same set has too."""
        control = self.control
        if control and (in_control := Overlaps.of(control, both_strands, widest_site)):
            control = in_control.distinct
        overlaps = Overlaps.of(self.sequences, both_strands, widest_site)
        if overlaps is None:
            return replace(self, control=control)
        dropped = len(overlaps.sequences) - len(overlaps.distinct)
        note(
            f"{counted(overlaps.count, 'interval')} overlapping an earlier one: shared letters count once"
            + (f", and {dropped:,} with no others are left out" if dropped else "")
        )
        scores = None if self.scores is None else self.scores[overlaps.is_kept]
        return replace(self, sequences=overlaps.distinct, control=control, scores=scores)


def load(options: InputOptions, files: OpenFiles, note: Note) -> SearchInput:
    if options.genomic:
        from gpumotif.inputs.genomic import GenomicReader

        cut = GenomicReader(options, options.genomic, note).read()
        loaded = SearchInput(cut.sequences, regions=cut.regions, are_genes=cut.are_genes)
        loaded = replace(loaded, control=cut.control, derived_control=cut.derived_control)
        unread_control = cut.unread_control
    else:
        loaded = SearchInput(_read_input(options, files, note))
        unread_control = options.controls.of_sequences
    if unread_control is not None:
        control = _read_control(unread_control, loaded.sequences, options, files, note)
        loaded = replace(loaded, control=control)
    return loaded if options.scores is None else _with_scores(loaded, options, files, note)


class Streamed(NamedTuple):
    sequences: Spool | Whole
    regions: Regions | None = None
    genome_letters: np.ndarray | None = None  # how often a sample of the genome has each


def stream(options: InputOptions, files: OpenFiles, note: Note) -> Streamed:
    """Like `load`, for an input that has no labels and need not fit in memory."""
    if options.genomic:
        from gpumotif.inputs.genomic import COMPOSITION_SAMPLE, GenomicReader

        cut = GenomicReader(options, options.genomic, note).read(COMPOSITION_SAMPLE)
        alphabet = cut.sequences.alphabet
        codes = b"".join(it.text for it in cut.tiles).translate(alphabet.code_table())
        counts = np.bincount(np.frombuffer(codes, np.uint8), minlength=alphabet.size)
        return Streamed(Whole(cut.sequences), cut.regions, counts[: alphabet.size])
    if options.count_from is not None:
        return Streamed(Whole(_read_input(options, files, note)))
    source = options.sequences
    spool = Spool(source, note, options.alphabet, options.mask_lowercase, options.sample)
    if not isinstance(source, InputFile):
        files.record_object("sequences", spool.checksum)
    return Streamed(files.enter_context(spool))


def _read_input(options: InputOptions, files: OpenFiles, note: Note) -> Sequences:
    sequences = read_sequences(
        options.sequences,
        note,
        options.alphabet,
        options.mask_lowercase,
        options.sample,
        keeps_headers=options.scores is not None,
    )
    if not isinstance(options.sequences, InputFile):
        files.record_object("sequences", sequences.checksum())
    if options.count_from is None:
        return sequences
    from gpumotif.formats.genome.intervals import placed_by_ids

    return placed_by_ids(sequences, options.count_from)


def _read_control(
    source: Source, like: Sequences, options: InputOptions, files: OpenFiles, note: Note
) -> Sequences:
    control = read_companion(
        "control",
        source,
        like.alphabet,
        note,
        options.alphabet,
        options.sample,
        options.mask_lowercase,
    )
    if not isinstance(source, InputFile):
        files.record_object("control", control.checksum())
    return control


def _with_scores(
    loaded: SearchInput, options: InputOptions, files: OpenFiles, note: Note
) -> SearchInput:
    from gpumotif.inputs.scores import read_scores

    scores = read_scores(options.scores, loaded.sequences, options.genomic is not None, note)
    if not isinstance(options.scores, OwnScores | ScoreFile):
        files.record_object("scores", f"sha256:{hashlib.sha256(scores.tobytes()).hexdigest()}")
    scored = np.flatnonzero(~np.isnan(scores))
    if len(scored) == len(scores):
        return replace(loaded, scores=scores)
    return replace(loaded, sequences=loaded.sequences.take(scored), scores=scores[scored])
