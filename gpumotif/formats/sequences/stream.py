"""Sequences a part at a time, so that a genome never has to fit in memory."""

import contextlib
import tempfile
import threading
from collections.abc import Iterator

import numpy as np

from gpumotif.formats.sequences import Source, open_source
from gpumotif.formats.sequences.collector import SEPARATOR, Collector
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.model.sequences import Part, Sequences, checksum
from gpumotif.model.sites import Records
from gpumotif.model.threads import prefetched
from gpumotif.model.wording import Note

_PART_LETTERS = 1 << 21


class Whole:
    """Sequences that are in memory already, as one part."""

    part_count = 1

    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        self.alphabet = sequences.alphabet
        self.records = Records.of(sequences)
        self.checksum = sequences.checksum()
        self.letter_counts = sequences.letter_counts()

    def ends(self) -> np.ndarray:
        return self._sequences.lengths

    def part(self, _number: int, _overlap: int, _margin: int = 0) -> Part:
        return Part(self._sequences, 0, 0, range(len(self._sequences.codes)))


class Spool(contextlib.ExitStack):
    """Reads and checks the input once. Its letters wait in a temporary file if they are many."""

    def __init__(
        self,
        source: Source,
        note: Note,
        alphabet: str,
        mask_lowercase: bool,
        sample: RecordSample | None,
    ) -> None:
        super().__init__()
        self._file = tempfile.SpooledTemporaryFile(_PART_LETTERS)  # noqa: SIM115
        self.callback(self._file.close)
        self._lock = threading.Lock()
        letters, records = open_source(source, note, None, sample)
        collector = Collector(letters, self._file)
        collector.collect(records, limits_letters=False)
        self.alphabet, ids = collector.settle(alphabet, self._read(0, _PART_LETTERS), note)
        self._starts = collector.starts
        self.part_count = -(-int(self._starts[-1]) // _PART_LETTERS)
        self._table = self.alphabet.code_table(mask_lowercase)
        self.records = Records(ids, (np.diff(self._starts) - 1).tolist())
        self.letter_counts = np.zeros(self.alphabet.size, np.int64)
        self.checksum = checksum(self.alphabet, ids, None, prefetched(self._counted_codes()))
        ambiguous = sum(self.records.lengths) - int(self.letter_counts.sum())
        collector.report(ambiguous, self.alphabet, mask_lowercase, note)

    def ends(self) -> np.ndarray:
        """Where each record ends. A protein does so before its stop."""
        lengths = np.diff(self._starts) - 1
        if self.alphabet.is_nucleic:
            return lengths
        lasts = (self._read(max(start - 2, 0), 1) for start in self._starts[1:].tolist())
        return lengths - np.array([last == b"*" for last in lasts])

    def _counted_codes(self) -> Iterator[np.ndarray]:
        for number in range(self.part_count):
            sequences = self.part(number, 0).sequences
            self.letter_counts += sequences.letter_counts()
            yield sequences.codes[:-1]

    def part(self, number: int, overlap: int, margin: int = 0) -> Part:
        """It has so many of the letters before its own, and a `margin` more on either side."""
        new = number * _PART_LETTERS
        start = max(new - overlap - margin, 0)
        stop = min(new + _PART_LETTERS + margin, int(self._starts[-1]))
        text = self._read(start, stop - start) + SEPARATOR
        codes = np.frombuffer(text.translate(self._table), np.uint8)
        first, last = np.searchsorted(self._starts, [start, stop - 1], side="right") - 1
        starts = np.array([0, *self._starts[first + 1 : last + 1] - start, len(codes)])
        sequences = Sequences(self.records.ids[first : last + 1], codes, starts, self.alphabet)
        own = range(new - start, new + _PART_LETTERS - start)
        return Part(sequences, int(first), start - int(self._starts[first]), own)

    def _read(self, start: int, count: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(count)
