"""Intervals of a genome, from the files of peak callers, annotations, R and spreadsheets."""

import itertools
import os
import re
import urllib.parse
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from gpumotif.formats.genome.interval_layouts import (
    NO_STRAND,
    PICARD,
    REGION,
    STRANDS,
    IntervalLayout,
    is_gff,
    of_headings,
    of_rows,
    region_in,
)
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.formats.tables import cells, numbers
from gpumotif.formats.tables.cells import Row
from gpumotif.formats.text.input_file import FilePath, InputFile, name_of
from gpumotif.formats.text.lines import (
    Limit,
    decode,
    error_at,
    first_text,
    read_blocks,
    split_lines,
)
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_INTERVALS, MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES
from gpumotif.model.wording import Note, log, shown

FORMATS = "BED, narrowPeak, broadPeak, MACS, SEACR or HOMER peaks, GFF, GTF, a headed table or chr:start-end"

_NOT_DATA = re.compile(r'"?(#|@[A-Z]{2}\t|(track|browser)(\s|$)|sep=.$)|[\s,;"]*$')
_DAMAGED_ROW = re.compile(r"[\t,; ]-?\d[\d.]*[\t,;]|\t.*\t\d+$")
_MOST_TITLES = 10
_SAMPLE = 2_000  # rows that decide the layout


class Interval(NamedTuple):
    """Counted from 0, without its end."""

    line: int
    chromosome: str
    blocks: list[range]  # one, unless it is spliced
    reverse: bool
    summit: int | None
    label: str = ""
    signal: str = ""
    coding: range | None = None  # the thick part of BED12
    has_strand: bool = True

    @property
    def focus(self) -> int:
        """Its summit, or else its centre."""
        middle = (self.blocks[0].start + self.blocks[-1].stop) // 2
        return middle if self.summit is None else self.summit


class _BadRowError(Exception):
    pass


def read_interval_file(
    path: FilePath,
    count_from: int | None,
    sample: RecordSample | None = None,
    note: Note = log.info,
) -> tuple[IntervalLayout, list[Interval]]:
    name = name_of(path)
    lines = _lines(path)
    found = _recognised(path, lines)
    if found is None:
        for number, line in lines:
            if not _NOT_DATA.match(line):
                raise error_at(name, number, f"expected {FORMATS}, not {shown(line)}{_hint(line)}")
        raise InputError(f"{name} holds no interval; with --genome, the input must be {FORMATS}")
    layout, delimiter, first = found
    if layout.first_base is None and isinstance(path, InputFile) and path.is_in_memory:
        layout = layout._replace(first_base=0)  # as bioframe and PyRanges count
    if count_from is not None:
        layout = layout._replace(first_base=count_from)
    if layout.first_base is None:
        raise InputError(
            f"{name} does not say whether its starts count from 0 or 1; pass --count-from"
        )
    intervals: list[Interval] = []
    headings = {line for _, line in lines[:first]}  # joined files repeat them
    rows = [it for it in lines[first:] if not _NOT_DATA.match(it[1]) and it[1] not in headings]
    if sample:
        note(sample.description(len(rows), "interval"))
        rows = [rows[at] for at in sample.of_count(len(rows))]
    if len(rows) > MAX_INTERVALS:
        raise InputError(
            f"{name} is past the limit of {MAX_INTERVALS:,} intervals; take a sample with --sample"
        )
    for number, line in rows:
        try:
            intervals.append(_interval(number, cells.split(line, delimiter), layout))
        except _BadRowError as error:
            hint = "" if intervals else _hint(line)
            raise error_at(
                name, number, f"{error} (read as {layout.name}: {shown(line)}){hint}"
            ) from None
    return layout, intervals


def _hint(first_row: str) -> str:
    """What else a file that begins so may be."""
    if first_row.startswith(">"):
        return "; sequences need no --genome, and a genome goes after it"
    is_name = re.match(r'"?(?!chr)[A-Za-z][\w.-]*"?([,;\t]|$)', first_row)
    return "; a list of genes needs --annotation" if is_name else ""


def is_interval_file(path: FilePath) -> bool:
    head = first_text(path)[:200_000]
    lines = _before_sequences(enumerate(decode(head).splitlines()))
    titles = [line for _, line in lines if not _NOT_DATA.match(line)][:_MOST_TITLES]
    if any(line.startswith((">", "@", "LOCUS", "ID   ")) for line in titles):
        return False
    return _recognised(path, lines) is not None


def _lines(path: FilePath) -> list[tuple[int, str]]:
    blocks = list(read_blocks(path, Limit(MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES)))
    return _before_sequences((number, decode(raw)) for number, raw in split_lines(iter(blocks)))


def _before_sequences(lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """GFF3 may end in sequences: after ##FASTA, or from the first > on.

    Tabs at the starts of lines stay, since a first cell may be empty.
    """
    kept: list[tuple[int, str]] = []
    for number, raw in lines:
        line = raw.rstrip().lstrip(" \xa0")
        if line == "##FASTA" or (line.startswith(">") and _ends_in_a_feature(kept)):
            break
        if line:
            kept.append((number, line))
    return kept


def _ends_in_a_feature(lines: list[tuple[int, str]]) -> bool:
    last = next((line for _, line in reversed(lines) if not _NOT_DATA.match(line)), "")
    return is_gff(cells.split(last, " "))


def _recognised(
    path: FilePath, lines: list[tuple[int, str]]
) -> tuple[IntervalLayout, str, int] | None:
    """The layout, the delimiter, and the index of the first row."""
    data = (index for index, (_, line) in enumerate(lines) if not _NOT_DATA.match(line))
    sample = list(itertools.islice(data, _SAMPLE))
    for titles, first in enumerate(sample[:_MOST_TITLES]):
        above = [line for _, line in lines[:first] if line.strip(',;"\t ')]
        if any(line.startswith("@SQ\t") for line in above):
            return PICARD, "\t", first
        tracks = (line for line in above if line.startswith("track"))
        hints = " ".join([os.path.basename(path), *tracks])
        for delimiter in cells.likely_delimiters(lines[first][1]):
            row = cells.split(lines[first][1], delimiter)
            if sum(map(numbers.is_number, row)) < 2 and not region_in(row[0]):
                continue
            rows = [cells.split(lines[index][1], delimiter) for index in sample[titles:]]
            headings = (cells.split(line.lstrip("# "), delimiter) for line in above[:-4:-1])
            headed = (of_headings(row, rows, hints) for row in headings)
            if layout := next(filter(None, headed), None) or of_rows(rows, hints):
                return layout, delimiter, first
        if _DAMAGED_ROW.search(lines[first][1]) and "\t" in lines[first][1]:
            return None  # a damaged row must not pass for a title
    return None


def _interval(number: int, row: Row, layout: IntervalLayout) -> Interval:
    cell = partial(cells.cell_at, row)
    chromosome, first, last, strand = map(
        cell, (layout.chromosome, layout.start, layout.end, layout.strand)
    )
    if layout.start is None:
        if not (region := region_in(chromosome)):
            raise _BadRowError("expected chr:start-end")
        chromosome = region[1]
        first = region[2]
        last = region[3]
        strand = region[4] or region[5] or strand
    if layout.has_escapes:
        chromosome = urllib.parse.unquote(chromosome)
    start = _position(first) - (layout.first_base or 0)
    end = _position(last)
    if start < 0:
        raise _BadRowError("a start is 0, though they should count from 1; pass --count-from 0")
    if end < start:
        raise _BadRowError("the end is before the start; swap them, and give the strand as -")
    numbered = {"0": False, "1": True} if layout.zero_is_plus else {"1": False, "-1": True}
    reverse = STRANDS.get(strand, numbered.get(strand))
    if reverse is None:
        raise _BadRowError(f"the strand must be +, - or ., not {shown(strand)}")
    blocks = [range(start, end)]
    if layout.blocks is not None and len(row) > layout.blocks + 2:
        blocks = list(_blocks(blocks[0], row[layout.blocks + 1], row[layout.blocks + 2]))
    summit = _summit(cell(layout.summit), start, end, layout)
    label = row[0] if layout.start is None else cell(layout.label)
    thick = [numbers.whole(cell(at)) or 0 for at in (6, 7)] if layout.blocks else [0, 0]
    coding = range(*thick) or None
    signal = cell(layout.signal)
    has_strand = strand not in NO_STRAND
    return Interval(number, chromosome, blocks, reverse, summit, label, signal, coding, has_strand)


def _position(cell: str) -> int:
    if (number := numbers.whole(cell)) is None:
        raise _BadRowError(f"positions must be whole numbers, written in full, not {shown(cell)}")
    return number


def _summit(cell: str, start: int, end: int, layout: IntervalLayout) -> int | None:
    if re.fullmatch(r"(-1([.,]0*)?|\.|NA)?", cell):
        return None
    if layout.summit_kind == "region" and (region := REGION.fullmatch(cell)):
        summit = (_position(region[2]) + _position(region[3])) // 2
    elif layout.summit_kind == "position":
        summit = _position(cell) - (layout.first_base or 0)
    else:
        summit = start + _position(cell) - layout.summit_counts_from
    if not start - 1 <= summit <= end:
        raise _BadRowError("the summit lies outside the peak; keep three columns to use the centre")
    return summit


def _blocks(whole: range, sizes: str, offsets: str) -> Iterator[range]:
    lists = [
        [_position(it.strip()) for it in cell.rstrip(",").split(",")] for cell in (offsets, sizes)
    ]
    done = whole.start
    for offset, size in zip(*lists, strict=False):
        block = range(whole.start + offset, whole.start + offset + size)
        if block.start < done:
            break
        done = block.stop
        yield block
    else:
        if len(lists[0]) == len(lists[1]) and done == whole.stop:
            return
    raise _BadRowError("the blocks must follow one another, from the start to the end")
