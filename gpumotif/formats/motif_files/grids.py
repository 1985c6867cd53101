"""Grids of numbers under a name: JASPAR, HOMER, HOCOMOCO, UniPROBE and RSAT; and JASPAR's sites."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from gpumotif.formats.motif_files.drafts import NUMBER_FIRST, BadLineError, Draft, Lines, numbers
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.wording import shown

_ROW = re.compile(r"(?:([ACGTUacgtu])\b[\s:|]*)?(?:\[\s*)?([-+.\d\u2212][-+.,\deE\s\u2212]*)\]?")
_SITE_HEADER = re.compile(r">(\S+)\s+(.*\S)\s+\d+")
_SITE = re.compile(r"[acgtnx]*([ACGTN]+)[acgtnx]*")


def parse(lines: Lines, file_name: str) -> Iterator[Draft]:
    drafts, unsure, sure = [], [], set()
    for draft, is_homer in _grids(lines):
        drafts.append(draft)
        draft.by_letter = bool(draft.letters)
        if not draft.letters and not is_homer:
            by_letter = _rows_are_letters(draft)
            if by_letter is None:
                unsure.append(draft)
            else:
                sure.add(by_letter)
                draft.by_letter = by_letter
    for draft in unsure:
        draft.by_letter = next(iter(sure)) if len(sure) == 1 else _by_its_names(draft, file_name)
    yield from drafts


def _grids(lines: Lines) -> Iterator[tuple[Draft, bool]]:
    """Each with whether it is HOMER's."""
    draft, title, is_homer = None, "", False
    rows = [*(_ROW.fullmatch(line) for _, line in lines), None]
    for (number, line), (row, next_row) in zip(lines, itertools.pairwise(rows), strict=True):
        is_over = row and draft and len(draft.letters) == 4 and row[1] in ("A", "a")
        if line.startswith((">", "//")) or is_over:
            yield from [(draft, is_homer)] if draft else []
            draft = None
        if line.startswith(">"):
            fields = line[1:].split("\t")  # HOMER's are the consensus, name and threshold
            is_homer = len(fields) >= 3 and bool(NUMBER_FIRST.match(fields[2].strip()))
            names = (
                [fields[1].strip(), fields[0]]
                if is_homer
                else [*line[1:].split(maxsplit=1), "", ""]
            )
            draft = Draft(number, names[0], names[1])
        elif row:
            draft, title = draft or Draft(number, title), ""
            draft.letters += (row[1] or "").upper()
            draft.rows.append(numbers(number, row[2].split(), least=0 if is_homer else -1e15))
        elif line.startswith(("#", ";", "//")):
            title = title or (_first_name(line) if line[0] == ";" else "")
        elif draft is None or (len(draft.letters) == 4 and (title or not next_row or next_row[1])):
            title = title or _first_name(line)
        else:
            raise BadLineError(number, f"expected a row of a matrix, not {shown(line)}")
    yield from [(draft, is_homer)] if draft else []


def _first_name(title: str) -> str:
    return next(iter(re.sub(r"^[;\s]*((Protein|Gene|MATRIX):?\s)?", "", title).split()), "")


def _rows_are_letters(draft: Draft) -> bool | None:
    """By its shape; or else by its sums, since every position has as many sites."""
    grid = draft.matrix()
    if grid.shape != (4, 4):
        return len(grid) == 4 or (len(grid) == 20 and grid.shape[1] not in (4, 20))
    shares = np.exp(grid.clip(-99, 99)) if grid.min() < 0 else grid
    by_letter, by_position = (
        np.ptp(sums) <= 0.02 * sums.max() for sums in (shares.sum(axis=0), shares.sum(axis=1))
    )
    return bool(by_letter) if by_letter != by_position or (grid == grid.T).all() else None


def _by_its_names(draft: Draft, file_name: str) -> bool:
    if re.search(r"\.H\d\d[A-Z]", draft.id) or re.search(r"\.p[cwp]m\b", file_name):
        return False
    if re.match(r"[A-Z]{2,3}\d{3,4}\b", draft.id) or re.search(r"\.(pfm|jaspar)\b", file_name):
        return True
    raise draft.error(
        "is four by four, so its rows may be letters or positions; begin them with A, C, G and T, or name the file .pcm"
    )


def are_sites(lines: Lines, file_name: str) -> bool:
    headers = [_SITE_HEADER.fullmatch(line) for _, line in lines[:4:2]]
    is_one_motif = len(headers) == 2 and all(headers) and len({it and it[1] for it in headers}) == 1
    return (
        bool(lines)
        and lines[0][1][0] == ">"
        and (is_one_motif or bool(re.search(r"\.sites\b", file_name)))
    )


def parse_sites(lines: Lines) -> Iterator[Draft]:
    """The motif is in capitals, between flanks."""
    drafts: dict[str, Draft] = {}
    starts = [at for at, (_, line) in enumerate(lines) if line.startswith(">")]
    for first, stop in itertools.pairwise([*starts, len(lines)]):
        number, line = lines[first]
        header = _SITE_HEADER.fullmatch(line)
        label, name = (header[1], header[2]) if header else ("", "")
        site = _SITE.fullmatch("".join(text for _, text in lines[first + 1 : stop]))
        if not site or len(site[1]) > MAX_MATRIX_WIDTH:
            raise BadLineError(number, "expected a site in capitals, with any flanks in lower case")
        counts = np.array([[letter in (base, "N") for base in "ACGT"] for letter in site[1]], float)
        draft = drafts.setdefault(label, Draft(number, label, name, (0 * counts).tolist(), "ACGT"))
        if len(draft.rows) != len(counts):
            raise BadLineError(number, "this site's capitals are not as many as the first one's")
        draft.rows = (draft.rows + counts / counts.sum(axis=1, keepdims=True)).tolist()
    yield from drafts.values()
