"""The motif files of other tools and of databases. Each is known by what it holds."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gpumotif.formats.motifs import consensus_rows, grids, meme, meme_xml, numbered_rows, uniprobe
from gpumotif.formats.motifs.drafts import FORMATS, BadLineError, Draft, Lines, finished
from gpumotif.formats.text.input_file import (
    FilePath,
    InputFile,
    files_of_collection,
    name_of,
    opened,
)
from gpumotif.formats.text.lines import BinaryFileError, Limit, error_at, read_lines
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_KNOWN_MOTIFS, MAX_MOTIF_FILE_BYTES
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.wording import Note, counted, counted_and_named, log

_MEME = re.compile(r"MOTIF\s|MEME version")
_NUMBERED = re.compile(r"(P[0O]|Pos|POS|pos)\s+[A-Za-z]\s|P[0O]\s(?!\s*1\s+2\b)")
_QUOTED_CELLS = re.compile(r'"[^"]*"(\t"[^"]*")*')
_STAMP_ROW = re.compile(r"\d+(\s+[\d.]+){4}")
_GRID_ROW = re.compile(
    r"(?:[ACGTUacgtu]\b[\s:|]*)?(?:\[\s*)?(?:[-\u2212]?[\d.][-+\d.eE]*\s+){2}[-\u2212]?[\d.]"
)


def read_motifs(path: FilePath, note: Note = log.info) -> list[KnownMotif]:
    """Of a file, or of all the files in a folder. Their ids are unique."""
    if not os.path.isdir(path):
        return parse_motifs(path, motif_lines(path), note)
    with opened(path) as folder:
        return _collected(path, _of_folder(folder, note), note)


def motif_lines(path: FilePath) -> Lines:
    """Without the quotes that a spreadsheet may put around every cell."""
    lines = [
        (number, (line.replace('"', "").strip() if _QUOTED_CELLS.fullmatch(line) else line))
        for number, line in read_lines(path, Limit(MAX_MOTIF_FILE_BYTES))
    ]
    return [(number, line.replace("\xa0", " ")) for number, line in lines if line]


def has_matrices(path: FilePath, lines: Lines) -> bool:
    return _drafts(lines, path) is not None


def parse_motifs(path: FilePath, lines: Lines, note: Note) -> list[KnownMotif]:
    return _collected(path, _of_file(path, lines), note)


def _collected(
    path: FilePath, read: Iterator[tuple[Draft, KnownMotif | None]], note: Note
) -> list[KnownMotif]:
    motifs: dict[str, KnownMotif] = {}
    mended: list[str] = []
    skipped: list[str] = []
    for draft, motif in read:
        if draft.has_empty_columns:
            (mended if motif else skipped).append(draft.id)
        if motif is None:
            continue
        if len(motifs) == MAX_KNOWN_MOTIFS:
            raise InputError(
                f"{name_of(path)} holds more than the limit of {MAX_KNOWN_MOTIFS:,} motifs; split it"
            )
        label = (
            "".join(c if c.isprintable() and c not in " =" else "_" for c in motif.id) or "motif"
        )
        while label in motifs:
            label += f"_{len(motifs) + 1}"
        motifs[label] = motif if label == motif.id else replace(motif, id=label)
    if not motifs:
        raise InputError(f"{name_of(path)} holds no motif; give matrices as {FORMATS} has them")
    if mended:
        note(
            f"{counted_and_named(mended, 'motif')} in {name_of(path)} with empty columns: "
            "those at the ends are trimmed, and any others match every letter"
        )
    if skipped:
        note(
            f"skipped {counted_and_named(skipped, 'motif')} in {name_of(path)} with nothing but zeros"
        )
    return list(motifs.values())


def _drafts(lines: Lines, path: FilePath) -> Iterator[Draft] | None:
    texts = [line for _, line in lines]
    file_name = os.path.basename(path).lower()

    def has(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.match, texts))

    if lines and re.match(r"<(\?xml|!DOCTYPE (?!html)|MEME|STREME|dreme)", lines[0][1]):
        return meme_xml.parse(lines)
    if has(_MEME):
        return meme.parse(lines)
    if has(uniprobe.SECTION):
        return uniprobe.parse(lines)
    if has(_NUMBERED) or (has(re.compile(r"DE\s")) and has(_STAMP_ROW)):
        return numbered_rows.parse(lines)
    if consensus_rows.are_these(lines):
        return consensus_rows.parse(lines)
    if has(_GRID_ROW) or has(re.compile(r"[ACGT]\s*\[\s*\d")):
        return grids.parse(lines, file_name)
    return grids.parse_sites(lines) if grids.are_sites(lines, file_name) else None


def _of_file(
    path: FilePath, lines: Lines, may_be_empty: bool = False
) -> Iterator[tuple[Draft, KnownMotif | None]]:
    try:
        for draft in _drafts(lines, path) or grids.parse(lines, ""):
            if draft.rows or not may_be_empty:
                yield draft, finished(draft)
    except BadLineError as error:
        raise error_at(name_of(path), *error.args) from None


def _of_folder(folder: InputFile, note: Note) -> Iterator[tuple[Draft, KnownMotif | None]]:
    """A motif with no name takes its file's."""
    skipped = 0
    for path in files_of_collection(Path(folder)):
        file = folder.member(path)
        try:
            lines = motif_lines(file)
        except BinaryFileError:  # a logo, say
            lines = []
            file.checksum()  # which closes it
        read = list(_of_file(path, lines, may_be_empty=True)) if has_matrices(path, lines) else []
        skipped += not read
        stem = Path(path.name.removesuffix(".gz")).stem
        for draft, motif in read:
            draft.id = draft.id or stem
            yield draft, motif and replace(motif, id=draft.id)
    if skipped:
        note(f"skipped {counted(skipped, 'file')} with no matrix in {name_of(folder)}")
