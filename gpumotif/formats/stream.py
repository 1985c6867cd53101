"""Sequences a part at a time, so that a genome never has to fit in memory."""

import contextlib
import tempfile
from collections.abc import Iterator

import numpy as np

from gpumotif.finders.scan import Part
from gpumotif.formats.letters import choose_alphabet
from gpumotif.formats.sequences import (
    SEPARATOR,
    Names,
    Source,
    open_source,
    report_letters,
    require_letters,
)
from gpumotif.model.sequences import Sequences, checksum
from gpumotif.model.sites import Records
from gpumotif.model.wording import Note

_PART_LETTERS = 1 << 21


class Whole:
    """Sequences that are in memory already, as one part."""

    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        self.alphabet, self.records, self.checksum = (
            sequences.alphabet,
            Records.of(sequences),
            sequences.checksum(),
        )
        self.letter_counts = sequences.letter_counts()

    def parts(self, _overlap: int) -> Iterator[Part]:
        yield Part(self._sequences, 0, 0, 0)


class Spool(contextlib.ExitStack):
    """Reads and checks the input once. Its letters wait in a temporary file if they are many."""

    def __init__(self, source: Source, note: Note, alphabet: str, mask_lowercase: bool) -> None:
        super().__init__()
        self._file = tempfile.SpooledTemporaryFile(_PART_LETTERS)  # noqa: SIM115
        self.callback(self._file.close)
        letters, pieces = open_source(source, note, limit=None)
        names, size = Names(letters.name), 0
        starts: list[int] = []
        for piece in pieces:
            if piece.id is not None:
                names.add(piece.id)
                size += self._file.write(SEPARATOR if starts else b"")
                starts.append(size)
            size += self._file.write(letters.strip(piece))
        require_letters(letters, size, len(starts))
        self._starts = np.array([*starts, size + self._file.write(SEPARATOR)])
        self.alphabet = choose_alphabet(alphabet, self._read(0, _PART_LETTERS), note)
        letters.check(self.alphabet)
        self._table = self.alphabet.code_table(mask_lowercase)
        self.records = Records(names.ids, (np.diff(self._starts) - 1).tolist())
        names.report(note)
        self.letter_counts = np.zeros(self.alphabet.size, np.int64)
        self.checksum = checksum(self.alphabet, names.ids, None, self._counted_codes())
        ambiguous = sum(self.records.lengths) - int(self.letter_counts.sum())
        report_letters(note, letters, ambiguous, mask_lowercase)

    def _counted_codes(self) -> Iterator[np.ndarray]:
        for part in self.parts(0):
            self.letter_counts += part.sequences.letter_counts()
            yield part.sequences.codes[:-1]

    def parts(self, overlap: int) -> Iterator[Part]:
        end = int(self._starts[-1])
        for new in range(0, end, _PART_LETTERS):
            start, stop = max(new - overlap, 0), min(new + _PART_LETTERS, end)
            codes = np.frombuffer(
                (self._read(start, stop - start) + SEPARATOR).translate(self._table), np.uint8
            )
            first, last = np.searchsorted(self._starts, [start, stop - 1], side="right") - 1
            starts = np.array([0, *self._starts[first + 1 : last + 1] - start, len(codes)])
            sequences = Sequences(self.records.ids[first : last + 1], codes, starts, self.alphabet)
            yield Part(sequences, int(first), start - int(self._starts[first]), new - start)

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(count)
