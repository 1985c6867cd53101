"""FASTA, FASTQ, GenBank, EMBL and one sequence a line, as a stream of pieces that need not fit in memory."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple, cast

from gpumotif.formats.sequences.flat_files import FIRST_LINE, flat_records
from gpumotif.formats.sequences.short_reads import Reads, fasta_reads, fastq_reads, plain_reads
from gpumotif.formats.text.input_file import FilePath, name_of
from gpumotif.formats.text.lines import Block, decode, error_at, read_blocks, split_lines
from gpumotif.model.errors import InputError
from gpumotif.model.wording import Note, counted, shown

# A header, or a run of comments.
_MARKED_LINE = re.compile(rb"\n[ \t]*(?:>([^\n]*)|[;#!][^\n]*(?:\n[;#!][^\n]*){0,999})")
_FIRST_HEADER = re.compile(rb"^[ \t]*([>@])", re.MULTILINE)
_BASES = re.compile(rb"[ACGTUN\s\d]*", re.IGNORECASE)
_LOOKS_LIKE_SEQUENCE = re.compile(
    rb"[ACGTUNacgtun\s\d]*[ACGTUNacgtun]{4}[ACGTUNacgtun\s\d]*|\s*[A-Za-z*]{25,}\s*"
)
_LOOKS_LIKE_INTERVALS = re.compile(
    rb"^[\w.|-]+[ \t]+\d+[ \t]+\d+(\s|$)|\t\d+\t\d+\t|,\d+,\d+,|^[\w.]+:[\d,]+-[\d,]+\s*$",
    re.MULTILINE,
)
# What BioMart writes in place of a sequence, and at the end.
_UNAVAILABLE = re.compile(
    rb"\s*(sequence\s?unavailable|no utr is annotated[ \w]*)\s*", re.IGNORECASE
)
_SUCCESS = b"\n[success]"
# A first word that is neither bases nor a position, and ends in a number or before a cell or bases.
_LABELLED = re.compile(
    rb"(?![ACGTUN\d]+\b)(?:\w{0,20}\d(?:\s|$)|[\w.|-]+(?:[\t,;]\s*\w| +[ACGTUN]{8,}$))",
    re.IGNORECASE,
)
_COMMENT_MARKS = (b";", b"#", b"!")


class Piece(NamedTuple):
    """Some of a record's sequence, as it was typed."""

    id: str | None  # None continues the record before; "" starts one without an id
    text: bytes
    line: int
    header: bytes = b""  # all of it, where a record begins


def piece_of(reads: Reads, at: int) -> Piece:
    header = reads.headers.one(at)
    return Piece(first_word(header), reads.sequences.one(at), int(reads.lines[at]), header)


def read_pieces(path: FilePath, note: Note) -> Iterator[Piece]:
    """One at a time, however tidy they are."""
    for some in parse_records(name_of(path), read_blocks(path), note):
        if isinstance(some, Reads):
            yield from (piece_of(some, at) for at in range(len(some.lines)))
        else:
            yield some


def parse_records(name: str, blocks: Iterator[Block], note: Note) -> Iterator[Piece | Reads]:
    head = next((block for block in blocks if not block.text.isspace()), Block(b"", 1))
    header = _FIRST_HEADER.search(head.text)
    flat = FIRST_LINE.search(head.text, 0, header.start() if header else 1 << 16)
    if flat:
        note(f"read the sequences of {'a GenBank' if flat[0][0] == ord('L') else 'an EMBL'} file")
        lines = split_lines(itertools.chain([head], blocks))
        return itertools.starmap(Piece, flat_records(name, lines))
    if header is None:
        if _LOOKS_LIKE_INTERVALS.search(head.text[:4096]):
            raise InputError(
                f"{name} holds intervals, not sequences; name their genome with --genome"
            )
        if _has_running_positions(head.text):
            note("the numbers run on from line to line, so the lines are one sequence")
            return _one_record(itertools.chain([head], blocks))
        return _plain(name, itertools.chain([head], blocks), note)
    above = head.text[: header.start()]
    body = itertools.chain(
        [Block(head.text[header.start() :], head.line + above.count(b"\n"))], blocks
    )
    records = _available(_fasta(name, body), note) if header[1] == b">" else _fastq(name, body)
    return itertools.chain(_above_first_header(above, head.line, note), records)


def _above_first_header(text: bytes, first_line: int, note: Note) -> Iterator[Piece]:
    """A title is skipped, but a sequence that lost its header still counts."""
    record: str | None = ""
    titles = 0
    for number, line in enumerate(text.split(b"\n"), first_line):
        if not _is_content(line):
            continue
        if record is None or _LOOKS_LIKE_SEQUENCE.fullmatch(line[:200]):
            yield Piece(record, line, number)
            record = None
        else:
            titles += 1
    if titles:
        note(f"skipped {counted(titles, 'title line')} above the first record")


def _is_content(line: bytes) -> bool:
    return bool(stripped := line.strip()) and not stripped.startswith(_COMMENT_MARKS)


def first_word(header: bytes) -> str:
    words = decode(header).split(None, 1)
    return words[0] if words else ""


def _fasta(name: str, blocks: Iterator[Block]) -> Iterator[Piece | Reads]:
    at_line_start = True
    for block in itertools.chain.from_iterable(map(fasta_reads, blocks)):
        if isinstance(block, Reads):
            yield block
            continue
        text, line = (b"\n" + block.text, block.line - 1) if at_line_start else block
        record = None
        header = b""
        done = 0
        has_marks = any(mark in text for mark in (b">", *_COMMENT_MARKS))  # far quicker to seek
        for marked in _MARKED_LINE.finditer(text) if has_marks else ():
            if marked.end() == len(text):
                raise error_at(
                    name, block.line, "a header or comment runs to megabytes; check the line ends"
                )
            yield Piece(record, text[done : marked.start()], line, header)
            line += text.count(b"\n", done, marked.end())
            header = marked[1] or b""
            record = None if marked[1] is None else first_word(header)
            done = marked.end()
        yield Piece(record, text[done:], line, header)
        at_line_start = text.endswith(b"\n")


def _available(pieces: Iterator[Piece | Reads], note: Note) -> Iterator[Piece | Reads]:
    skipped = 0
    held: Piece | None = None
    for piece in pieces:
        if isinstance(piece, Reads):
            yield from [held] if held else []
            yield piece
            held = None
            continue
        if held and piece.id is None:  # a block ended just after the header
            piece = piece._replace(id=held.id, header=held.header)
        elif held:
            yield held
        held = (
            piece
            if piece.id is not None and len(piece.text) < 9 and not piece.text.strip()
            else None
        )
        if held:
            continue
        if _SUCCESS in piece.text[-20:]:
            piece = piece._replace(text=piece.text.rpartition(_SUCCESS)[0])
        if len(piece.text) < 100 and _UNAVAILABLE.fullmatch(piece.text):
            skipped += 1
        else:
            yield piece
    yield from [held] if held else []
    if skipped:
        note(f"skipped {counted(skipped, 'record')} whose sequence is unavailable")


def _fastq(name: str, blocks: Iterator[Block]) -> Iterator[Piece | Reads]:
    """Sequence and quality may both be wrapped, and a quality line may begin with @ or +."""
    untidy = yield from fastq_reads(blocks)
    lines = split_lines(untidy)
    for start, header in lines:
        if not _is_content(header):
            continue
        if not header.lstrip().startswith(b"@"):
            raise error_at(name, start, "a FASTQ record must begin with @; check the record before")
        sequence = []
        for _, line in lines:
            if line.lstrip().startswith(b"+"):
                break
            sequence.append(line)
        else:
            raise error_at(name, start, "this FASTQ record is truncated; copy the file again")
        text = b"\n".join(sequence)
        missing = len(b"".join(text.split()))
        while missing > 0 and (quality := next(lines, None)):
            missing -= len(quality[1].strip())
        if missing:
            raise error_at(
                name, start, "sequence and quality differ in length; the file may be truncated"
            )
        unmarked = header.lstrip()[1:]
        yield Piece(first_word(unmarked), text, start + 1, unmarked)


def _has_running_positions(text: bytes) -> bool:
    """GenBank numbers each line's first letter, and EMBL its last."""
    lines = list(filter(_is_numbered_content, text[:4096].split(b"\n")[:-1]))[:3]
    sizes = [len(re.sub(rb"[^A-Za-z]", b"", line)) for line in lines]
    for pattern, steps in ((rb"^\s*(\d+)\s", sizes[:-1]), (rb"\s(\d+)\s*$", sizes[1:])):
        numbers = [int(match[1]) for line in lines if (match := re.search(pattern, line))]
        gains = [later - earlier for earlier, later in itertools.pairwise(numbers)]
        if len(numbers) == len(lines) > 1 and gains == steps and max(steps) > 1:
            return True
    return False


def _one_record(blocks: Iterator[Block]) -> Iterator[Piece]:
    lines = ((number, line) for number, line in split_lines(blocks) if _is_numbered_content(line))
    return (Piece(None if at else "", line, number) for at, (number, line) in enumerate(lines))


def _is_numbered_content(line: bytes) -> bool:
    return _is_content(line) and line.strip() not in (b"ORIGIN", b"//")


def _one_a_line(blocks: Iterator[Block]) -> Iterator[Piece | Reads]:
    parts = itertools.chain.from_iterable(map(plain_reads, blocks))
    for kind, run in itertools.groupby(parts, type):
        if kind is Reads:
            yield from cast(Iterator[Reads], run)
        else:
            lines = split_lines(cast(Iterator[Block], run))
            yield from (Piece("", line, number) for number, line in lines if _is_content(line))


def _plain(name: str, blocks: Iterator[Block], note: Note) -> Iterator[Piece | Reads]:
    pieces = _one_a_line(blocks)
    first_two = cast(list[Piece], list(itertools.islice(pieces, 2)))  # `Reads` come only after two
    if len(first_two) == 2 and _BASES.fullmatch(first_two[1].text) and _is_prose(first_two[0].text):
        note("skipped 1 title line above the first record")
        del first_two[0]
    for piece in first_two:
        if _LABELLED.match(piece.text.strip()[:200]):
            raise error_at(
                name,
                piece.line,
                f"{shown(decode(piece.text))} is a name or a table's row; convert the file to FASTA, "
                "or for a list of genes add --genome and --annotation",
            )
    return itertools.chain(first_two, pieces)


def _is_prose(line: bytes) -> bool:
    """Above DNA, that is: too many of its letters are not even ambiguity codes to be a slip."""
    foreign = len(re.findall(rb"[EFIJLOPQZ]", line[:200].upper()))
    return len(line) < 200 and foreign >= max(2, len(line) // 8)
