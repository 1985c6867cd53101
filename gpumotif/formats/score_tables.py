"""A table of ids and scores. Where its columns could be read in two ways, it is refused."""

import re
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from gpumotif.formats import cells
from gpumotif.formats.input_file import FilePath, name_of
from gpumotif.formats.scores import names_of, numbers_of
from gpumotif.formats.text import Limit, error_at, read_lines
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import shown

Row = list[str]

_BLANK = re.compile(r'"?sep=.$|[\s,;"]*$')
_ID_HEADING = re.compile(r"((seq|sequence|probe|peak|gene)[ _.]?)?(id|name)|probe|peak|gene")
_P_VALUE_HEADING = re.compile(r"[pqe][ _.-]?val(ue)?|p|p[ _.]?adj|adj\.p\.val|fdr")
_MOST_TITLES = 4  # lines above the first id that might be the headings
_ID_COLUMNS = 3  # ids are looked for in the first so many


class ScoreTable(NamedTuple):
    scores: dict[str, float]
    heading: str  # of their column, if it has one


def read_score_table(path: FilePath, sequences: Sequences) -> ScoreTable:
    """The scores of these sequences. Other rows are passed over, and so are titles."""
    name = name_of(path)
    wanted = {*names_of(sequences), *sequences.ids} - {""}
    every = read_lines(path, Limit(MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES))
    lines = [(number, line) for number, line in every if not _BLANK.match(line)]
    last = next((line for _, line in reversed(lines) if not line.startswith("#")), "")
    if not last:
        raise InputError(f"{name} is empty; it should have an id and a number on each line")
    delimiter = next(
        (it for it in cells.likely_delimiters(last) if len(cells.split(last, it)) > 1), " "
    )
    rows = [_cells(line, delimiter) for _, line in lines]
    with_id = [at for at, row in enumerate(rows) if _has_id(row, wanted)]
    if not with_id:
        raise InputError(
            f"{name} has none of the input's ids, such as {shown(sequences.ids[0])}; "
            "it should have an id and a number on each line"
        )

    width = max(len(rows[at]) for at in with_id)
    padded = {at: rows[at] + [""] * (width + 1 - len(rows[at])) for at in with_id}
    headings = _headings(rows[: with_id[0]], width)
    id_column = _id_column(list(padded.values()), headings, wanted, name)
    column = _score_column(headings, id_column, width, name)
    own = {at: row for at, row in padded.items() if row[id_column] in wanted}
    scores = numbers_of([row[column] for row in own.values()])
    table: dict[str, float] = {}
    for (at, row), score in zip(own.items(), scores.tolist(), strict=True):
        label = shown(row[id_column])
        if np.isnan(score):
            problem = f"the score of {label} must be a number, not {shown(row[column])}"
            raise error_at(name, lines[at][0], problem)
        if table.setdefault(row[id_column], score) != score:
            raise error_at(name, lines[at][0], f"{label} has a second, different score; keep one")
    heading = "".join(headings[column : column + 1])
    if _P_VALUE_HEADING.fullmatch(heading) and 0 <= scores.min() <= scores.max() <= 1:
        raise InputError(
            f"{name} has {shown(heading)}, which is lower for stronger sequences; give its -log10 instead"
        )
    return ScoreTable(table, heading)


def _cells(line: str, delimiter: str) -> Row:
    row = [cell.removeprefix(">") for cell in cells.split(line, delimiter)]
    while row and not row[-1]:
        row.pop()
    return row


def _has_id(row: Row, wanted: Set[str]) -> bool:
    is_comment = bool(row) and row[0].startswith("#") and row[0] not in wanted
    return not is_comment and not wanted.isdisjoint(row[:_ID_COLUMNS])


def _headings(above: list[Row], width: int) -> Row:
    """In lower case and over their columns; or none. R gives its row names no heading."""
    tried = [row for row in above if not row or not row[0].startswith("#")][:_MOST_TITLES]
    for row in [*tried, *above[-1:]]:
        names = [cell.lstrip("# ").lower() for cell in row if cell != "#"]
        is_known = "score" in names or any(map(_ID_HEADING.fullmatch, names))
        if is_known and len(names) >= width - 1:
            return [""] * (width - len(names)) + names
    return [cell.lower() for cell in tried[0]] if tried and len(tried[0]) == width else []


def _id_column(rows: list[Row], headings: Row, wanted: Set[str], name: str) -> int:
    """Where ids are numbers, ranks and scores can look like them. Then the headings decide."""
    columns = range(min(_ID_COLUMNS, len(rows[0]) - 1))
    counts = [len(wanted & {row[at] for row in rows}) for at in columns]
    likely = [at for at in columns if 2 * counts[at] > max(counts)]
    named = [at for at, heading in enumerate(headings) if _ID_HEADING.fullmatch(heading)]
    likely = [at for at in likely if at in named] or [
        at for at in likely if headings[at : at + 1] != ["score"]
    ]
    are_alike = all(len({row[at] for at in likely}) == 1 for row in rows)
    if not likely or (named and not headings[likely[0]] and likely[0] + 1 in named):
        raise InputError(
            f"the rows of {name} do not fit its headings; check for numbers with commas or spaces"
        )
    if not are_alike and len(columns) > 2:
        raise InputError(f"the ids could be in two columns of {name}; give theirs the heading id")
    return likely[-1 if are_alike else 0]


def _score_column(headings: Row, id_column: int, width: int, name: str) -> int:
    if "score" in headings[:width]:
        return headings.index("score")
    after_id = width - id_column - 1
    if after_id == 1 or width == 1:
        return id_column + 1
    raise InputError(
        f"{name} has {after_id} columns after its ids; put just the scores there, or give them the heading score"
    )
