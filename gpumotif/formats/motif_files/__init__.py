"""The motif files of other tools and of databases. Each is known by what it holds."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gpumotif.formats.motif_files import grids, meme, meme_xml, numbered_rows
from gpumotif.formats.motif_files.drafts import FORMATS, BadLineError, Draft, Lines, finished
from gpumotif.formats.text import BinaryFileError, FilePath, Limit, error_at, name_of, read_lines
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_KNOWN_MOTIFS, MAX_MOTIF_FILE_BYTES
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.wording import counted, log

_MEME = re.compile(r"MOTIF\s|MEME version")
_NUMBERED = re.compile(r"(P[0O]|Pos|POS|pos)\s+[A-Za-z]\s|P[0O]\s")
_STAMP_ROW = re.compile(r"\d+(\s+[\d.]+){4}")
_GRID_ROW = re.compile(
    r"(?:[ACGTUacgtu]\b[\s:|]*)?(?:\[\s*)?(?:[-\u2212]?[\d.][-+\d.eE]*\s+){2}[-\u2212]?[\d.]"
)


def read_motifs(path: FilePath) -> list[KnownMotif]:
    """Of a file, or of all the files in a folder. Their ids are unique."""
    motifs: dict[str, KnownMotif] = {}
    for motif in _of_folder(Path(path)) if os.path.isdir(path) else _of_file(path, _lines(path)):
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
    return list(motifs.values())


def has_matrices(path: FilePath) -> bool:
    return _drafts(_lines(path), name_of(path)) is not None


def _lines(path: FilePath) -> Lines:
    return list(read_lines(path, Limit(MAX_MOTIF_FILE_BYTES)))


def _drafts(lines: Lines, file_name: str) -> Iterator[Draft] | None:
    texts = [line for _, line in lines]

    def has(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.match, texts))

    if lines and re.match(r"<(\?xml|!DOCTYPE (?!html)|MEME|STREME|dreme)", lines[0][1]):
        return meme_xml.parse(lines)
    if has(_MEME):
        return meme.parse(lines)
    if has(_NUMBERED) or (has(re.compile(r"DE\s")) and has(_STAMP_ROW)):
        return numbered_rows.parse(lines)
    if has(_GRID_ROW) or has(re.compile(r"[ACGT]\s*\[\s*\d")):
        return grids.parse(lines, file_name)
    return grids.parse_sites(lines) if grids.are_sites(lines, file_name) else None


def _of_file(path: FilePath, lines: Lines, may_be_empty: bool = False) -> Iterator[KnownMotif]:
    name = name_of(path)
    try:
        for draft in _drafts(lines, name) or grids.parse(lines, name):
            if draft.rows or not may_be_empty:
                yield finished(draft)
    except BadLineError as error:
        raise error_at(name, *error.args) from None


def _of_folder(folder: Path) -> Iterator[KnownMotif]:
    """A motif with no name takes its file's."""
    skipped = 0
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
        if is_hidden or not path.is_file():
            continue
        try:
            lines = _lines(path)
        except BinaryFileError:  # a logo, say
            lines = []
        is_known = _drafts(lines, path.name) is not None
        motifs = list(_of_file(path, lines, may_be_empty=True)) if is_known else []
        skipped += not motifs
        yield from (
            replace(it, id=it.id or Path(path.name.removesuffix(".gz")).stem) for it in motifs
        )
    if skipped:
        log.info(f"skipped {counted(skipped, 'file')} with no matrix in {name_of(folder)}")
