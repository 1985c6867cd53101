"""Lists of patterns, and scoring matrices."""

import re

import numpy as np

from gpumotif.formats.text import FilePath, Limit, error_at, name_of, read_lines
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MOTIF_FILE_BYTES
from gpumotif.model.pattern import Pattern

_LABELLED = re.compile(r"(?:(\d+)[).:]?\s+|([^\t]*)\t+)?(.*)")
_MOTIF_FILE = re.compile(
    r"MEME version|MOTIF\s|P[0O]\s|(?:[ACGT]\s+\[?\s*)?[\d.]+\s+[\d.]+\s+[\d.]+"
)


def is_pattern_list(path: FilePath) -> bool:
    return not any(
        _MOTIF_FILE.match(line) for _, line in read_lines(path, Limit(MAX_MOTIF_FILE_BYTES))
    )


def read_patterns(path: FilePath) -> list[tuple[str, Pattern]]:
    """One a line, perhaps after a number, a name and a tab, or a `>name` line; or a motifs.tsv."""
    patterns: list[tuple[str, Pattern]] = []
    label, headings = "", None
    for number, line in read_lines(path, Limit(MAX_MOTIF_FILE_BYTES)):
        if line.startswith(("#", ";", ">")):
            label = next(iter(line[1:].split()), "") if line[0] == ">" else label
        elif not patterns and "pattern" in line.split("\t"):
            headings = line.split("\t")
        else:
            numbered, named, text = _LABELLED.findall(line)[0]
            if headings:
                row = dict(zip(headings, line.split("\t"), strict=False))
                numbered, named, text = "", row.get("id", ""), row.get("pattern", "")
            try:
                patterns.append((numbered or named or label, Pattern.parse(text)))
            except InputError as error:
                raise error_at(name_of(path), number, str(error)) from None
            label = ""
    return patterns


def read_scoring_matrix(path: FilePath) -> np.ndarray:
    """Rows of numbers for A, C, G, T and perhaps the gap, with or without those labels."""
    rows: list[list[float]] = []
    for number, line in read_lines(path, Limit(10_000)):
        words = re.split(r"[\s,;]+", line.replace("\u2212", "-"))
        if line.startswith("#") or not re.search(r"\d", line):
            continue
        try:
            label = words[0].upper().replace("U", "T").replace("_", "-")
            if label == "ACGT-"[len(rows) : len(rows) + 1]:
                del words[0]
            rows.append([float(word) for word in words])
        except ValueError:
            raise error_at(
                name_of(path), number, "expected a row of scores, in the order A, C, G, T, gap"
            ) from None
    if {len(row) for row in rows} != {len(rows)}:
        raise InputError(
            f"{name_of(path)} is not a square matrix of scores; "
            "give 4 rows of 4, or 5 of 5 with the gap"
        )
    return np.array(rows)
