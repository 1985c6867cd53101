"""A number for each sequence: from its header, or from a table of ids and numbers."""

import re
from collections.abc import Mapping, Sequence, Set

import numpy as np

from gpumotif.formats import cells
from gpumotif.formats.input_file import FilePath, name_of
from gpumotif.formats.text import Limit, error_at, read_lines
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import counted, shown

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII)
_NOT_DATA = re.compile(r'"?(#|sep=.$)|[\s,;"]*$')
_MOST_TITLES = 3


def numbers_of(texts: Sequence[str]) -> np.ndarray:
    """NaN where a text is no number. Commas group thousands if they all can, and are otherwise decimal."""
    texts = [text.replace("\u2212", "-") for text in texts]
    if all(_THOUSANDS.fullmatch(text) for text in texts if "," in text):
        texts = [text.replace(",", "") for text in texts]
    else:  # a point would then group thousands, or be a slip
        texts = ["" if "." in text else text.replace(",", ".") for text in texts]
    return np.array([float(text) if _NUMBER.fullmatch(text) else np.nan for text in texts])


def scores_in_headers(sequences: Sequences, where: str) -> np.ndarray:
    """The second word of each. `where` says to the user where that is."""
    texts = ["".join(header.split()[1:2]) for header in sequences.headers or ()]
    scores = numbers_of(texts)
    if len(missing := np.flatnonzero(np.isnan(scores))):
        text = texts[missing[0]]
        raise InputError(
            f"{shown(sequences.ids[missing[0]])} has {shown(text) if text else 'nothing'} {where}, "
            f"and {len(missing):,} of {len(scores):,} have no number there; "
            "give each one, or use --scores order if the best come first"
        )
    return scores


def scores_by_id(sequences: Sequences, table: Mapping[str, float], name: str) -> np.ndarray:
    """By the ids; or by the names in the input, if more are found so: peaks' names, or repeated ids."""
    ids = max(sequences.ids, _names(sequences), key=lambda ids: sum(it in table for it in ids))
    if missing := [it for it in ids if np.isnan(table.get(it, np.nan))]:
        raise InputError(
            f"{name} has no score for {len(missing):,} of {counted(len(ids), 'sequence')}, such as "
            f"{shown(missing[0])}; give each one, or leave them out of the input"
        )
    return np.array([table[it] for it in ids], float)


def _names(sequences: Sequences) -> list[str]:
    return ["".join(header.split()[:1]) for header in sequences.headers or ()]


def read_score_table(path: FilePath, sequences: Sequences) -> dict[str, float]:
    """The scores of these sequences. Other rows are passed over, and so are titles and headings."""
    name = name_of(path)
    wanted = {*_names(sequences), *sequences.ids} - {""}
    every = read_lines(path, Limit(MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES))
    lines = [(number, line) for number, line in every if not _NOT_DATA.match(line)]
    if not lines:
        raise InputError(f"{name} is empty; it should have an id and a number on each line")
    delimiters = cells.likely_delimiters(lines[-1][1])
    delimiter = next((it for it in delimiters if len(cells.split(lines[-1][1], it)) > 1), " ")
    rows = [_cells(line, delimiter) for _, line in lines]
    id_column = _id_column(rows, wanted, name, sequences.ids[0])
    own = [at for at, row in enumerate(rows) if wanted.intersection(row[id_column : id_column + 1])]
    column = _score_column(rows[own[0]], id_column, rows[: min(own[0], _MOST_TITLES)], name)
    texts = ["".join(rows[at][column : column + 1]) for at in own]
    table: dict[str, float] = {}
    for at, text, score in zip(own, texts, numbers_of(texts).tolist(), strict=True):
        label = rows[at][id_column]
        if np.isnan(score):
            raise error_at(
                name,
                lines[at][0],
                f"the score of {shown(label)} must be a number, not {shown(text)}",
            )
        if table.setdefault(label, score) != score:
            raise error_at(
                name, lines[at][0], f"{shown(label)} has a second, different score; keep one"
            )
    return table


def _cells(line: str, delimiter: str) -> list[str]:
    row = [cell.removeprefix(">") for cell in cells.split(line, delimiter)]
    while row and not row[-1]:
        row.pop()
    return row


def _id_column(rows: list[list[str]], wanted: Set[str], name: str, example: str) -> int:
    """The first, unless the second has more of the ids, as it does after R's row numbers."""
    counts = [sum(row[at] in wanted for row in rows if len(row) > at) for at in (0, 1)]
    if not any(counts):
        raise InputError(
            f"{name} has none of the input's ids, such as {shown(example)}; "
            "it should have an id and a number on each line"
        )
    return int(counts[1] > counts[0])


def _score_column(first: list[str], id_column: int, above: list[list[str]], name: str) -> int:
    after_id = len(first) - id_column - 1
    if after_id == 1 or len(first) == 1:
        return id_column + 1
    for headings in above:
        names = [heading.lower() for heading in headings]
        if "score" in names and len(first) - 1 <= len(names) <= len(first):
            return names.index("score") + len(first) - len(names)  # row names may have no heading
    raise InputError(
        f"{name} has {after_id} columns after its ids; put just the scores there, or give them the heading score"
    )
