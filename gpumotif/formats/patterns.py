"""Lists of patterns, and scoring matrices."""

import re

import numpy as np

from gpumotif.formats.motif_files.drafts import FORMATS
from gpumotif.formats.text import FilePath, Limit, error_at, name_of, read_lines
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MOTIF_FILE_BYTES
from gpumotif.model.pattern import Pattern
from gpumotif.model.wording import log

_LABELLED = re.compile(r"(?:(\d+)[).:]?\s+|([^\t]*)\t+)?(.*)")


def read_patterns(path: FilePath) -> list[tuple[str, Pattern]]:
    """One a line, perhaps after a number, a name and a tab, or a `>name` line; or a motifs.tsv."""
    patterns: list[tuple[str, Pattern]] = []
    label, headings, is_record_full = "", None, False
    for number, line in read_lines(path, Limit(MAX_MOTIF_FILE_BYTES)):
        if line.startswith(("#", ";", ">")):
            label = next(iter(line[1:].split()), "") if line[0] == ">" else label
            is_record_full &= line[0] != ">"
        elif is_record_full:
            raise error_at(
                name_of(path),
                number,
                "this looks like sequences, not motifs; check the order of the arguments",
            )
        elif not patterns and "pattern" in line.split("\t"):
            headings = line.split("\t")
            log.info(
                f"taking the patterns of {name_of(path)}; a result's folder has the matrices too"
            )
        else:
            numbered, named, text = _LABELLED.findall(line)[0]
            if headings:
                row = dict(zip(headings, line.split("\t"), strict=False))
                numbered, named, text = "", row.get("id", ""), row.get("pattern", "")
            try:
                patterns.append((numbered or named or label, Pattern.parse(text)))
            except InputError as error:
                others = (
                    ""
                    if patterns or text.isupper()
                    else f". Matrices are read as {FORMATS} has them"
                )
                raise error_at(name_of(path), number, f"{error}{others}") from None
            label, is_record_full = "", bool(label)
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
