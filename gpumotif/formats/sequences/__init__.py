"""Sequence sets from files and from Python objects, with a note for all that was untidy."""

import io
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gpumotif.formats.sequences.collector import TAKE_A_SAMPLE, Collector
from gpumotif.formats.sequences.letters import Letters
from gpumotif.formats.sequences.records import Piece, parse_records
from gpumotif.formats.sequences.sampling import RecordSample, sampled
from gpumotif.formats.sequences.short_reads import Reads
from gpumotif.formats.text.input_file import FilePath, name_of
from gpumotif.formats.text.lines import Block, Limit, decode, read_blocks
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_SEQUENCE_FILE_BYTES
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, shown

# A path, FASTA text, strings, a dict from id to string, or Biopython records.
Source = FilePath | Iterable[Any] | Mapping[Any, Any]

_WHOLE_FILE = Limit(MAX_SEQUENCE_FILE_BYTES, mend=TAKE_A_SAMPLE)
_SAMPLED_FILE = Limit(sys.maxsize, sys.maxsize)  # but a line must still fit in memory


def read_sequences(
    source: Source,
    note: Note,
    alphabet: str = "auto",
    mask_lowercase: bool = False,
    sample: RecordSample | None = None,
    keeps_headers: bool = False,
) -> Sequences:
    letters, records = open_source(source, note, _WHOLE_FILE, sample)
    return gather(letters, records, note, alphabet, mask_lowercase, keeps_headers)


def is_path(source: Any) -> bool:
    """A string of several lines is the text of a file."""
    return isinstance(source, os.PathLike) or (isinstance(source, str) and "\n" not in source)


def open_source(
    source: Source, note: Note, limit: Limit | None, sample: RecordSample | None
) -> tuple[Letters, Iterator[Piece | Reads]]:
    if sample is None:
        return _all_records(source, note, limit)
    letters, records = _all_records(source, note, _SAMPLED_FILE)
    return letters, sampled(records, sample, note)


def _all_records(
    source: Source, note: Note, limit: Limit | None
) -> tuple[Letters, Iterator[Piece | Reads]]:
    if isinstance(source, str) and not is_path(source):
        block = Block("\n".join([*source.splitlines(), ""]).encode(), 1)
        return Letters("the text"), parse_records("the text", iter([block]), note)
    if isinstance(source, str | os.PathLike):
        if re.fullmatch("[ACGTUacgtu]{8,}", os.fspath(source)) and not os.path.exists(source):
            raise InputError(
                f"there is no file {shown(source)}; to pass sequences, put them in a list"
            )
        name = name_of(source)
        return Letters(name), parse_records(name, read_blocks(source, limit), note)
    if hasattr(source, "read") or not isinstance(source, Iterable):
        raise InputError(
            f"sequences must be a path, strings, a dict or records, not {type(source).__name__}"
        )
    return Letters("the input", unit="sequence"), _from_objects(source)


def _from_objects(source: Iterable[Any]) -> Iterator[Piece]:
    if hasattr(source, "seq") or hasattr(source, "reverse_complement"):  # one record, or one Seq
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
        words = str(getattr(item, "description", "")).split()
        header = " ".join(words if words[:1] == [name] else [str(name), *words])
        yield Piece(str(name), text, number, header.encode(errors="replace"))


def gather(
    letters: Letters,
    records: Iterator[Piece | Reads],
    note: Note,
    alphabet: str,
    mask_lowercase: bool,
    keeps_headers: bool = False,
) -> Sequences:
    headers: list[str] = []
    buffer = io.BytesIO()
    collector = Collector(letters, buffer)
    collector.collect(
        _noting_headers(records, headers) if keeps_headers else records, limits_letters=True
    )
    chosen, ids = collector.settle(alphabet, buffer.getvalue(), note)
    codes = np.frombuffer(buffer.getvalue().translate(chosen.code_table(mask_lowercase)), np.uint8)
    ambiguous = int(np.count_nonzero(codes == chosen.size)) - len(ids)  # less the separators
    collector.report(ambiguous, chosen, mask_lowercase, note)
    return Sequences(ids, codes, collector.starts, chosen, headers=headers or None)


def _noting_headers(
    records: Iterator[Piece | Reads], headers: list[str]
) -> Iterator[Piece | Reads]:
    for some in records:
        if isinstance(some, Reads):
            headers += (decode(some.headers.one(at)) for at in range(len(some.lines)))
        elif some.id is not None:
            headers.append(decode(some.header))
        yield some
