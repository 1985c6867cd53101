"""Sequence sets from files and from Python objects, with a note for all that was untidy."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gpumotif.formats.letters import Letters, choose_alphabet
from gpumotif.formats.records import Piece, parse_pieces, read_pieces
from gpumotif.formats.text import Block, FilePath, Limit, name_of
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_ID_LENGTH, MAX_LETTERS, MAX_RECORDS
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted, shown

# A path, FASTA text, strings, a dict from id to string, or Biopython records.
Source = FilePath | Iterable[Any] | Mapping[Any, Any]

SEPARATOR = b"X"  # ambiguous in every alphabet
_LIMIT = Limit(3 * MAX_LETTERS)


def read_sequences(
    source: Source, note: Note, alphabet: str = "auto", mask_lowercase: bool = False
) -> Sequences:
    letters, pieces = open_source(source, note, _LIMIT)
    return gather(letters, pieces, note, alphabet, mask_lowercase)


def open_source(source: Source, note: Note, limit: Limit | None) -> tuple[Letters, Iterator[Piece]]:
    if isinstance(source, str) and "\n" in source:
        block = Block("\n".join([*source.splitlines(), ""]).encode(), 1)
        return Letters("the text"), parse_pieces("the text", iter([block]), note)
    if isinstance(source, str | os.PathLike):
        if re.fullmatch("[ACGTUacgtu]{8,}", os.fspath(source)) and not os.path.exists(source):
            raise InputError(
                f"there is no file {shown(source)}; to pass sequences, put them in a list"
            )
        return Letters(name_of(source)), read_pieces(source, note, limit)
    if hasattr(source, "read") or not isinstance(source, Iterable):
        raise InputError(
            f"sequences must be a path, strings, a dict or records, not {type(source).__name__}"
        )
    return Letters("the input", unit="sequence"), _from_objects(source)


def _from_objects(source: Iterable[Any]) -> Iterator[Piece]:
    if hasattr(source, "seq"):
        source = [source]
    pairs = (
        source.items()
        if hasattr(source, "items")
        else ((getattr(item, "id", ""), item) for item in source)
    )
    for number, (name, item) in enumerate(pairs, 1):
        sequence = getattr(item, "seq", item)
        if not isinstance(sequence, str | bytes) and not hasattr(sequence, "reverse_complement"):
            raise InputError(
                f"sequence {number} is a {type(item).__name__}; pass strings or Biopython records"
            )
        if isinstance(sequence, str) and "." in sequence[-9:] and os.path.isfile(sequence):
            raise InputError(f"{shown(sequence)} is a file; pass one path alone, not in a list")
        text = sequence if isinstance(sequence, bytes) else str(sequence).encode(errors="replace")
        yield Piece(str(name), text, number)


def gather(
    letters: Letters, pieces: Iterator[Piece], note: Note, alphabet: str, mask_lowercase: bool
) -> Sequences:
    names, text = Names(letters.name), bytearray()
    starts: list[int] = []
    for piece in pieces:
        if piece.id is not None:
            names.add(piece.id)
            text += SEPARATOR if starts else b""
            starts.append(len(text))
        text += letters.strip(piece)
        if len(text) - len(starts) >= MAX_LETTERS:
            raise InputError(
                f"{letters.name} holds more than the limit of {MAX_LETTERS:,} letters; "
                "use a part of it"
            )
    require_letters(letters, len(text), len(starts))
    text += SEPARATOR
    chosen = choose_alphabet(alphabet, text, note)
    letters.check(chosen)
    codes = np.frombuffer(text.translate(chosen.code_table(mask_lowercase)), np.uint8)
    names.report(note)
    report_letters(
        note, letters, int(np.count_nonzero(codes == chosen.size)) - len(starts), mask_lowercase
    )
    return Sequences(names.ids, codes, np.array([*starts, len(text)]), chosen)


def require_letters(letters: Letters, size: int, records: int) -> None:
    """`size` counts the separators between records too."""
    if size < max(records, 1):
        raise InputError(
            f"{letters.name} is empty: it holds no sequence; check that it is the right file"
        )


def report_letters(note: Note, letters: Letters, ambiguous: int, mask_lowercase: bool) -> None:
    if letters.alignment_gaps:
        note(
            f"removed {counted(letters.alignment_gaps, 'alignment gap')}; "
            "positions count letters only"
        )
    if ambiguous:
        kind = "ambiguous or masked letter" if mask_lowercase else "ambiguous letter"
        note(f"{counted(ambiguous, kind)} (such as N) can be part of no site")


class Names:
    """Gives every record an id of its own that is one printable word."""

    def __init__(self, source: str) -> None:
        self.ids: list[str] = []
        self._source = source
        self._last_suffix: dict[str, int] = {}
        self._missing = self._repeated = self._mended = 0

    def add(self, given: str) -> None:
        if len(self.ids) == MAX_RECORDS:
            raise InputError(
                f"{self._source} holds more than the limit of {MAX_RECORDS:,} records; use a sample"
            )
        if len(given) > MAX_ID_LENGTH:
            raise InputError(
                f"{self._source}: the id {shown(given)} is past the limit of {MAX_ID_LENGTH:,} "
                "characters; shorten it"
            )
        if " " in given or not given.isprintable():
            given = "".join(c if c.isprintable() and c != " " else "_" for c in given)
            self._mended += 1
        self._missing += not given
        self._repeated += given in self._last_suffix
        name = stem = given or f"seq{len(self.ids) + 1}"
        while name in self._last_suffix:
            self._last_suffix[stem] += 1
            name = f"{stem}_{self._last_suffix[stem]}"
        self._last_suffix[name] = 1
        self.ids.append(name)

    def report(self, note: Note) -> None:
        if self._missing:
            note(
                f"named {counted(self._missing, 'record')} without an id by position (seq1, seq2, "
                "...)"
            )
        if self._repeated:
            note(
                f"made {counted(self._repeated, 'repeated id')} unique with a suffix (_2, _3, ...)"
            )
        if self._mended:
            note(f"replaced spaces or control characters with _ in {counted(self._mended, 'id')}")
