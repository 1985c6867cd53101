"""Sequences a part at a time, so that a genome never has to fit in memory."""

import contextlib
import tempfile
from collections.abc import Iterator

import numpy as np

from gpumotif.formats.sequences import Source, open_source
from gpumotif.formats.sequences.collector import SEPARATOR, Collector
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.model.sequences import Part, Sequences, checksum
from gpumotif.model.sites import Records
from gpumotif.model.wording import Note

_PART_LETTERS = 1 << 21


class Whole:
    """Sequences that are in memory already, as one part."""

    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        self.alphabet = sequences.alphabet
        self.records = Records.of(sequences)
        self.checksum = sequences.checksum()
        self.letter_counts = sequences.letter_counts()

    def ends(self) -> np.ndarray:
        return self._sequences.lengths

    def parts(self, _overlap: int, _margin: int = 0) -> Iterator[Part]:
        yield Part(self._sequences, 0, 0, range(len(self._sequences.codes)))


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
        letters, records = open_source(source, note, None, sample)
        collector = Collector(letters, self._file)
        collector.collect(records, limits_letters=False)
        self.alphabet, ids = collector.settle(alphabet, self._read(0, _PART_LETTERS), note)
        self._starts = collector.starts
        self._table = self.alphabet.code_table(mask_lowercase)
        self.records = Records(ids, (np.diff(self._starts) - 1).tolist())
        self.letter_counts = np.zeros(self.alphabet.size, np.int64)
        self.checksum = checksum(self.alphabet, ids, None, self._counted_codes())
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
        for part in self.parts(0):
            self.letter_counts += part.sequences.letter_counts()
            yield part.sequences.codes[:-1]

    def parts(self, overlap: int, margin: int = 0) -> Iterator[Part]:
        """Each has so many of the letters before its own, and a `margin` more on either side."""
        end = int(self._starts[-1])
        for new in range(0, end, _PART_LETTERS):
            start = max(new - overlap - margin, 0)
            stop = min(new + _PART_LETTERS + margin, end)
            codes = np.frombuffer(
                (self._read(start, stop - start) + SEPARATOR).translate(self._table), np.uint8
            )
            first, last = np.searchsorted(self._starts, [start, stop - 1], side="right") - 1
            starts = np.array([0, *self._starts[first + 1 : last + 1] - start, len(codes)])
            sequences = Sequences(self.records.ids[first : last + 1], codes, starts, self.alphabet)
            own = range(new - start, new + _PART_LETTERS - start)
            yield Part(sequences, int(first), start - int(self._starts[first]), own)

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(count)
