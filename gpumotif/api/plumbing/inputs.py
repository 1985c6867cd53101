"""The sequences, strands, known motifs and background of a search, from its arguments."""

import hashlib
from typing import TYPE_CHECKING, Any

import numpy as np

from gpumotif.api.plumbing.background import (
    GivenBackground,
    choose_background,
    read_given_background,
    word_counter,
)
from gpumotif.api.plumbing.genomic import GENE_OPTIONS, GenomicReader
from gpumotif.api.plumbing.known import GivenMotifs
from gpumotif.api.plumbing.options import one_of, whole_number
from gpumotif.api.plumbing.scores import read_scores
from gpumotif.api.plumbing.sources import MATCHED, NO_CONTROL, Sources
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.formats.gene_regions import UTR
from gpumotif.formats.input_file import InputFile
from gpumotif.formats.intervals import placed_by_ids
from gpumotif.formats.sampling import Sample
from gpumotif.formats.sequences import read_sequences
from gpumotif.formats.stream import Spool, Whole
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_ORDER, MAX_RECORDS, MAX_SEARCHED_RECORD
from gpumotif.model.motif_model import ANY_WIDTH, Widths
from gpumotif.model.overlaps import Overlaps
from gpumotif.model.regions import Regions
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted, log, shown
from gpumotif.stats.background import Background

if TYPE_CHECKING:
    from gpumotif.finders.discovery.family import DiscoveryOptions


class Inputs(Sources):
    """Reads for one run of one command, and keeps the notes on what it met."""

    def __init__(self, command: str, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.command = command
        self.notes: list[str] = []
        self.seed = whole_number("the seed", self.given["seed"], 0, 2**63 - 1)
        self._control: Sequences | None = None
        self.regions: Regions | None = None
        self._scores: np.ndarray | None = None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            log.info(text)

    def _number(self, name: str, least: int, most: int) -> int | None:
        given = self.given[name]
        flag = f"--{name.replace('_', '-')}"
        return None if given is None else whole_number(flag, given, least, most)

    @property
    def _sample(self) -> Sample | None:
        size = self._number("sample", 1, MAX_RECORDS)
        return None if size is None else Sample(size, self.seed)

    @property
    def _has_matched_control(self) -> bool:
        control = self.given.get("control")
        return isinstance(control, str) and control == MATCHED

    def read(self) -> Sequences:
        """The main input. A control that lies in the genome is cut out with it."""
        count_from = self._number("count_from", 0, 1)
        if self.given["genome"] is not None:
            reader = GenomicReader(
                self.given, count_from, self._sample, self.seed, self.note, self._note_on_control
            )
            sequences, self._control, is_matched, self.regions = reader.read(self.command == "find")
            if self._control is not None and self.given["control"] is None:
                self.given["control"] = (
                    MATCHED if is_matched else "the other genes"
                )  # for the record
            return sequences
        if self._has_matched_control:
            raise InputError(
                "--control matched draws windows from a genome; give intervals, and name it with --genome"
            )
        if self.given["width"] is not None:
            raise InputError("--width is for intervals; name their genome with --genome")
        if given := [
            name for name in ("annotation", *GENE_OPTIONS) if self.given[name] is not None
        ]:
            raise InputError(
                f"--{given[0]} is for genes or peaks in a genome; name that with --genome"
            )
        sequences = self._read_sequences("sequences", self.given["alphabet"], self.note)
        return sequences if count_from is None else placed_by_ids(sequences, count_from)

    def _read_sequences(self, role: str, alphabet: str, note: Note) -> Sequences:
        source = self.given[role]
        is_scored = role == "sequences" and self.given.get("scores") is not None
        read = read_sequences(
            source, note, alphabet, self.given["mask_lowercase"], self._sample, is_scored
        )
        if not isinstance(source, InputFile):
            self.record_object(role, read.checksum())
        return read

    def _note_on_control(self, text: str) -> None:
        self.note(f"control: {text}")

    def control(self, stranded: StrandedSequences) -> Sequences | None:
        """In the alphabet of the main input."""
        given = self.given["control"]
        if isinstance(given, str) and given == NO_CONTROL:
            self.given["control"] = None
        elif self._control is None and given is not None:
            alphabet = stranded.sequences.alphabet.name
            self._control = self._read_sequences("control", alphabet, self._note_on_control)
        return self._control

    def known_motifs(self, role: str) -> GivenMotifs:
        motifs = GivenMotifs(self.given[role], self.note)
        if checksum := motifs.checksum_of_objects:
            self.record_object(role, checksum)
        return motifs

    def stream(self) -> Spool | Whole:
        if any(
            self.given[name] is not None
            for name in ("genome", "width", "count_from", "annotation", *GENE_OPTIONS)
        ):
            return Whole(self.read())
        source = self.given["sequences"]
        alphabet = self.given["alphabet"]
        spool = Spool(source, self.note, alphabet, self.given["mask_lowercase"], self._sample)
        if not isinstance(source, InputFile):
            self.record_object("sequences", spool.checksum)
        return self.enter_context(spool)

    def stranded(
        self, shortest_motif: int, default_strand: str = "both", dna_only: bool = True
    ) -> StrandedSequences:
        sequences = self.read()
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
        if self.given.get("scores") is not None:
            self._read_scores(sequences)
        if overlaps := Overlaps.of(sequences, both_strands, shortest_motif):
            sequences = self._with_overlaps(overlaps)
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

    def _read_scores(self, sequences: Sequences) -> None:
        given = self.given["scores"]
        self._scores = read_scores(given, sequences, self.given["genome"] is not None, self.note)
        if not isinstance(given, str | InputFile):
            self.record_object(
                "scores", f"sha256:{hashlib.sha256(self._scores.tobytes()).hexdigest()}"
            )

    def _with_overlaps(self, overlaps: Overlaps) -> Sequences:
        """What is searched, when intervals share letters."""
        if self.command == "vote":  # its sites were found already
            return overlaps.sequences
        dropped = len(overlaps.sequences) - len(overlaps.distinct)
        self.note(
            f"{counted(overlaps.count, 'interval')} overlapping an earlier one: shared letters count once"
            + (f", and {dropped:,} with no others are left out" if dropped else "")
        )
        if self._scores is not None:
            self._scores = self._scores[overlaps.is_kept]
        return overlaps.distinct

    def require_bases(self, alphabet: Alphabet) -> None:
        if not alphabet.is_nucleic:
            raise InputError(
                f"the input is protein, and {self.command} is for DNA and RNA only; use find or exact"
            )

    def both_strands(self, alphabet: Alphabet, default: str) -> bool:
        is_rna = alphabet.name != "dna" or self.given["region"] == UTR
        strand = self.given["strand"] or ("forward" if is_rna else default)
        if one_of("the strand", strand, "both", "forward") == "both" and not alphabet.is_nucleic:
            raise InputError("protein has only one strand; leave out --strand both")
        return strand == "both"

    def given_background(self, alphabet: Alphabet) -> GivenBackground:
        source = self.given["background"]
        given = read_given_background(source, alphabet, self.note, self._sample)
        if isinstance(given, Sequences) and not isinstance(source, InputFile):
            self.record_object("background", given.checksum())
        return given

    def background(self, stranded: StrandedSequences, usual_order: int = 2) -> Background:
        sequences = stranded.sequences
        chosen = choose_background(
            self.given_background(sequences.alphabet),
            self.given["order"],
            sequences.alphabet,
            word_counter(sequences),
            usual_order,
        )
        return chosen.for_strands(stranded.both_strands)

    def discovery_options(
        self,
        stranded: StrandedSequences,
        fewest: int,
        most: int,
        control: Sequences | None = None,
        widths: Widths = ANY_WIDTH,
    ) -> "DiscoveryOptions":
        # Here, so that the other commands start without it.
        from gpumotif.finders.discovery.family import DiscoveryOptions

        order = self.given["order"]
        if order is not None:
            order = whole_number("the order", order, 0, MAX_ORDER)
        is_given = self.given["background"] is not None
        background = self.background(stranded, usual_order=3) if is_given else None
        return DiscoveryOptions(
            fewest, most, background, order, control, self._scores, widths, seed=self.seed
        )
