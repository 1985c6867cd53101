"""Many tidy records at a time, so that millions of short reads need no Python loop.

Whatever is not tidy is passed on as text, for the parsers that go line by line.
"""

import itertools
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.formats.text.lines import Block

_FASTQ_LINES = 4
_PLACEHOLDERS = (b"unavailable", b"no utr is")  # which BioMart writes for a sequence


class Spans(NamedTuple):
    """Stretches of a text, in order. Each ends with a line end."""

    text: bytes
    starts: np.ndarray
    stops: np.ndarray

    def one(self, at: int) -> bytes:
        return self.text[self.starts[at] : self.stops[at]]

    def joined(self) -> np.ndarray:
        edges = np.column_stack([self.starts, self.stops]).ravel()
        is_inside = np.repeat(np.tile([False, True], len(self.starts)), np.diff(edges, prepend=0))
        return np.frombuffer(self.text, np.uint8, len(is_inside))[is_inside]


class Reads(NamedTuple):
    """Whole records."""

    headers: Spans  # without the > or @
    sequences: Spans
    lines: np.ndarray  # where each sequence's span begins


class _Lines(NamedTuple):
    """The whole lines of a text."""

    starts: np.ndarray
    stops: np.ndarray  # after the line end
    first_bytes: np.ndarray

    @classmethod
    def of(cls, text: bytes) -> "_Lines":
        data = np.frombuffer(text, np.uint8)
        edges = np.append(0, np.flatnonzero(data == ord("\n")) + 1)
        return cls(edges[:-1], edges[1:], data[edges[:-1]])

    def begin_with_a_letter(self) -> np.ndarray:
        lower_case = self.first_bytes | 0x20
        return (lower_case >= ord("a")) & (lower_case <= ord("z"))


def fasta_reads(block: Block) -> list[Block | Reads]:
    """What precedes the second line, and the last record, stay text: they may reach into other blocks."""
    text = block.text
    if text.find(b">") == text.rfind(b">") or _has_placeholder(text):
        return [block]
    lines = _Lines.of(text)
    is_header = lines.first_bytes == ord(">")
    headers = np.flatnonzero(is_header[1:]) + 1
    if len(headers) < 2 or not (is_header | lines.begin_with_a_letter())[headers[0] :].all():
        return [block]
    starts = lines.starts[headers]
    stops = lines.stops[headers[:-1]]
    reads = Reads(
        Spans(text, starts[:-1] + 1, stops),
        # From the header's line end, as a sequence may be empty.
        Spans(text, stops - 1, starts[1:]),
        block.line + headers[:-1],
    )
    last = Block(text[starts[-1] :], block.line + int(headers[-1]))
    return [Block(text[: starts[0]], block.line), reads, last]


def _has_placeholder(text: bytes) -> bool:
    """Each has an i, and one letter is far quicker to look for."""
    return (b"i" in text or b"I" in text) and any(map(text.lower().__contains__, _PLACEHOLDERS))


def plain_reads(block: Block) -> list[Block | Reads]:
    """One a line. The first two lines stay text, since they may be a title or the end of a long line."""
    text = block.text
    lines = _Lines.of(block.text)
    if len(lines.starts) < 3 or not lines.begin_with_a_letter().all() or not text.endswith(b"\n"):
        return [block]
    starts = lines.starts[2:]
    stops = lines.stops[2:]
    numbers = block.line + 2 + np.arange(len(starts))
    reads = Reads(Spans(text, stops - 1, stops), Spans(text, starts, stops), numbers)
    return [Block(text[: starts[0]], block.line), reads]


def fastq_reads(blocks: Iterator[Block]) -> Generator[Reads, None, Iterator[Block]]:
    """As long as every record has four lines. Returns the rest of the text."""
    rest = Block(b"", 0)
    for block in blocks:
        rest = Block(rest.text + block.text, rest.line or block.line)
        lines = _Lines.of(rest.text)
        count = len(lines.starts) // _FASTQ_LINES
        starts, stops, first_bytes = (  # [header, sequence, mark or quality; record]
            column[: count * _FASTQ_LINES].reshape(count, _FASTQ_LINES).T for column in lines
        )
        is_tidy = (
            count > 0
            and (first_bytes[0] == ord("@")).all()
            and (first_bytes[2] == ord("+")).all()
            and (stops[1] - starts[1] == stops[3] - starts[3]).all()
        )
        if not is_tidy:
            break
        yield Reads(
            Spans(rest.text, starts[0] + 1, stops[0]),
            Spans(rest.text, starts[1], stops[1]),
            rest.line + 1 + _FASTQ_LINES * np.arange(count),
        )
        rest = Block(rest.text[stops[3, -1] :], rest.line + count * _FASTQ_LINES)
    return itertools.chain([rest], blocks)
