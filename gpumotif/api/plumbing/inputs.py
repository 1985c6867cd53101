"""The sequences, strands and background of a search, from its options."""

import contextlib
import os
from typing import Any

import numpy as np

from gpumotif.api.plumbing.background import choose_background, word_counter
from gpumotif.api.plumbing.options import LongRunOptions, one_of, whole_number
from gpumotif.finders.find.background import Choices
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.formats.interval_files import is_interval_file
from gpumotif.formats.intervals import placed_by_ids, read_intervals
from gpumotif.formats.overlaps import without_shared_letters
from gpumotif.formats.sequences import Source, read_sequences
from gpumotif.formats.stream import Spool, Whole
from gpumotif.formats.text import FilePath
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_SEARCHED_RECORD
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted, log, shown
from gpumotif.stats.background import MAX_ORDER, Background


class Inputs(contextlib.ExitStack):
    """Reads for one run of one command, and keeps the notes on what it met."""

    def __init__(self, command: str, options: Any) -> None:
        super().__init__()
        self.command = command
        self.options: LongRunOptions = options
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        if text not in self.notes:  # a task may be done again after a GPU's failure
            self.notes.append(text)
            log.info(text)

    def read(self, source: Source) -> Sequences:
        genome, width = self.options.get("genome"), self.options.get("width")
        if genome is None and width is not None:
            raise InputError("--width is for intervals; name their genome with --genome")
        sequences = self._read(source, genome, self.options.get("alphabet", "auto"), self.note)
        count_from = self._count_from
        return sequences if genome or count_from is None else placed_by_ids(sequences, count_from)

    @property
    def _count_from(self) -> int | None:
        given = self.options.get("count_from")
        return None if given is None else whole_number("--count-from", given, 0, 1)

    def read_like(self, stranded: StrandedSequences, source: Source, role: str) -> Sequences:
        """A further input, in the alphabet of the main one. With a genome, it may be intervals too."""
        genome = self.options.get("genome")
        are_intervals = (
            genome is not None
            and isinstance(source, str | os.PathLike)
            and is_interval_file(source)
        )
        return self._read(
            source,
            genome if are_intervals else None,
            stranded.sequences.alphabet.name,
            lambda text: self.note(f"{role}: {text}"),
        )

    def _read(
        self, source: Source, genome: FilePath | None, alphabet: str, note: Note
    ) -> Sequences:
        mask_lowercase, width = self.options.get("mask_lowercase", False), self.options.get("width")
        if genome is None:
            return read_sequences(source, note, alphabet, mask_lowercase)
        if not isinstance(source, str | os.PathLike):
            raise InputError("with a genome, the input must be the path of a file of intervals")
        width = None if width is None else whole_number("the width", width, 1, MAX_SEARCHED_RECORD)
        return read_intervals(
            source, genome, width, note, alphabet, mask_lowercase, self._count_from
        )

    def stream(self, source: Source) -> Spool | Whole:
        if any(self.options.get(name) is not None for name in ("genome", "width", "count_from")):
            return Whole(self.read(source))
        alphabet, mask_lowercase = (
            self.options.get("alphabet", "auto"),
            self.options.get("mask_lowercase", False),
        )
        return self.enter_context(Spool(source, self.note, alphabet, mask_lowercase))

    def stranded(
        self,
        source: Source,
        shortest_motif: int,
        default_strand: str = "both",
        dna_only: bool = True,
    ) -> StrandedSequences:
        sequences = self.read(source)
        if dna_only:
            self.require_bases(sequences.alphabet)
        both_strands = self.both_strands(sequences.alphabet, default_strand)
        is_letter = sequences.codes < sequences.alphabet.size
        is_blank = ~np.logical_or.reduceat(is_letter, sequences.starts[:-1]) & (
            sequences.lengths > 0
        )
        if not is_letter.any():
            self.note("every letter is masked or ambiguous, so there is nothing to search")
        elif blank := int(is_blank.sum()):
            self.note(
                f"{counted(blank, 'record')} wholly masked or ambiguous: no sites there, but part of the total"
            )
        if self.command != "vote":  # its sites were found already
            sequences = without_shared_letters(sequences, both_strands, shortest_motif, self.note)
        longest = int(sequences.lengths.argmax())
        if sequences.lengths[longest] > MAX_SEARCHED_RECORD:
            raise InputError(
                f"{shown(sequences.ids[longest])} is past the limit of {MAX_SEARCHED_RECORD:,} "
                "letters in a record; split it"
            )
        if short := int(np.count_nonzero(sequences.lengths < shortest_motif)):
            self.note(
                f"{counted(short, 'record')} empty or shorter than the motif: no sites there, but "
                "part of the total"
            )
        return StrandedSequences(sequences, both_strands)

    def require_bases(self, alphabet: Alphabet) -> None:
        if not alphabet.is_nucleic:
            raise InputError(
                f"the input is protein, and {self.command} is for DNA and RNA only; use find or exact"
            )

    def both_strands(self, alphabet: Alphabet, default: str) -> bool:
        strand = self.options.get("strand") or (default if alphabet.name == "dna" else "forward")
        if one_of("the strand", strand, "both", "forward") == "both" and not alphabet.is_nucleic:
            raise InputError("protein has only one strand; leave out --strand both")
        return strand == "both"

    def background(
        self,
        stranded: StrandedSequences,
        source: Source | None,
        order: int | None,
        usual_order: int = 2,
    ) -> Background:
        sequences = stranded.sequences
        chosen = choose_background(
            source, order, sequences.alphabet, word_counter(sequences), usual_order, self.note
        )
        return chosen.for_strands(stranded.both_strands)

    def background_choices(
        self,
        stranded: StrandedSequences,
        source: Source | None,
        order: int | None,
        control: Sequences | None = None,
    ) -> Choices:
        """For the finders that fit a background of their own, unless they are given one."""
        if order is not None:
            order = whole_number("the order", order, 0, MAX_ORDER)
        given = None if source is None else self.background(stranded, source, order, usual_order=3)
        return Choices(stranded.both_strands, given, order, control)
