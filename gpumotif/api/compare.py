import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpumotif.alignment.compare import Database
from gpumotif.api.plumbing.options import MAX_TOP, on_both_strands, whole_number
from gpumotif.formats.results.tsv import plain_cell, rows_tsv
from gpumotif.formats.text.input_file import FilePath
from gpumotif.inputs.files import OpenFiles
from gpumotif.inputs.known import (
    GivenMotifs,
    MotifSource,
)
from gpumotif.model.alphabet import DNA, PROTEIN, Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motifs
from gpumotif.model.parameters import SIGNIFICANT
from gpumotif.model.wording import command_line, counted, log, shown
from gpumotif.run.devices import ONE_BLAS_THREAD
from gpumotif.stored import folder
from gpumotif.stored.drafts import Content

_MATCHES_SHOWN = 5
_FILES = (folder.COMPARISON, "tomtom.tsv", "report.html")
_TOMTOM_COLUMNS = (
    "Query_ID", "Target_ID", "Optimal_offset", "p-value", "E-value", "q-value", "Overlap",
    "Query_consensus", "Target_consensus", "Orientation",
)  # fmt: skip


@dataclass(frozen=True)
class Match:
    """A known motif, the target, that resembles a query."""

    query: str
    target: str
    target_name: str
    offset: int  # of the target's first column from the query's, after any reverse complement
    strand: str
    overlap: int
    p_value: float
    e_value: float  # the p-value times the size of the database


class _Aligned(NamedTuple):
    match: Match
    q_value: float
    matrix: np.ndarray  # the target's, turned the query's way

    def stored(self) -> dict[str, Any]:
        return {
            "name": f"{self.match.target} {self.match.target_name}".strip(),
            "log10_e_value": math.log10(max(self.match.e_value, 1e-300)),
            "matrix": self.matrix.round(4).tolist(),
            "offset": self.match.offset,
            "strand": self.match.strand,
        }

    def facts(self) -> dict[str, Any]:
        match = self.match
        values = {"E-value": match.e_value, "p-value": match.p_value, "q-value": self.q_value}
        cells = values | {"Overlap": match.overlap, "Strand": match.strand}
        facts = {name: plain_cell(name, value) for name, value in cells.items()}
        return {"facts": facts, "is_significant": match.e_value < SIGNIFICANT}

    def tomtom_row(self, query: np.ndarray, alphabet: Alphabet) -> dict[str, object]:
        """Tomtom's offset is of the query from the target, and its consensus is each column's commonest letter."""
        match = self.match
        words = (alphabet.decode(it.argmax(axis=1).astype(np.uint8)) for it in (query, self.matrix))
        values = match.p_value, match.e_value, self.q_value
        cells = (
            match.query,
            match.target,
            -match.offset,
            *values,
            match.overlap,
            *words,
            match.strand,
        )
        return dict(zip(_TOMTOM_COLUMNS, cells, strict=True))


def compare(
    motifs: MotifSource,
    database: MotifSource,
    *,
    matches: int = 5,
    strand: str | None = None,
    output: FilePath | None = None,
) -> list[Match]:
    """For each motif, the closest `matches` in a database such as JASPAR, best first.

    Either may be a motif file, a result, a pattern or a matrix, or a list or dict of these. Blank
    columns count for nothing, so a flat motif has no match. The folder `output` gets the matches,
    also as Tomtom's table, and a report.
    """
    count = whole_number("the number of matches", matches, 1, MAX_TOP)
    with OpenFiles() as files:
        sources = files.motifs("queries", motifs), files.motifs("database", database)
        if output is not None:
            claimed = files.enter_context(
                folder.claimed(Path(output), folder.COMPARISON, _FILES, files.paths())
            )
        both = [GivenMotifs(it) for it in sources]
        alphabet = PROTEIN if any(one.has_protein for one in both) else DNA
        queries, known = (one.matrices(alphabet) for one in both)
        both_strands = alphabet.is_nucleic and on_both_strands(strand, queries)
        matrices = [(query.id, _flat(query)) for query in queries]
        found = _closest(matrices, known, count, both_strands)
        if flat := [query.id for query, own in zip(queries, found, strict=True) if not own]:
            log.info(
                f"{counted(len(flat), 'motif')} too flat to match any other, such as {shown(flat[0])}"
            )
        if output is not None:
            options = {"matches": count, "strand": strand}
            claimed.write(_files(options, files.recorded(), alphabet, matrices, found))
    return [it.match for own in found for it in own]


def _files(
    options: dict[str, Any],
    inputs: list[dict[str, str]],
    alphabet: Alphabet,
    queries: list[tuple[str, np.ndarray]],
    found: list[list[_Aligned]],
) -> dict[str, Content]:
    from gpumotif.report.page import page  # Jinja is slow to import

    pairs = list(zip(queries, found, strict=True))
    plain = (vars(it.match) for own in found for it in own)
    tomtom = (it.tomtom_row(matrix, alphabet) for (_, matrix), own in pairs for it in own)
    pictured = [
        {"id": name, "matrix": matrix, "matches": [it.stored() | it.facts() for it in own]}
        for (name, matrix), own in pairs
    ]
    typed = command_line.get() or "gpumotif.compare(...)"
    made_from = {"command_line": typed, "options": options, "inputs": inputs}
    return {
        "tomtom.tsv": rows_tsv(tomtom, _TOMTOM_COLUMNS),
        "report.html": page(
            "comparison.html", queries=pictured, letters=alphabet.letters, **made_from
        ),
        folder.COMPARISON: rows_tsv(plain, list(Match.__annotations__)),
    }


def with_known_matches(
    motifs: Motifs, known: Sequence[KnownMotif], both_strands: bool
) -> tuple[Motifs, dict[str, list[dict[str, Any]]]]:
    """Also each motif's significant matches, with their matrices turned its way."""
    queries = [(motif.id, profile.matrix) for motif, profile in motifs.described()]
    found = _closest(queries, known, _MATCHES_SHOWN, both_strands)
    matches = {
        name: [it.stored() for it in own if it.match.e_value < SIGNIFICANT]
        for (name, _), own in zip(queries, found, strict=True)
    }
    best = [own[0] if own else {"name": "", "log10_e_value": np.nan} for own in matches.values()]
    columns = {
        "known": np.array([match["name"] for match in best], str),
        "log10_known_e_value": np.array([match["log10_e_value"] for match in best], float),
    }
    others = ["; ".join(match["name"] for match in own[1:]) for own in matches.values()]
    # They follow the four that every motif has, where programs that count columns expect them.
    first = dict(itertools.islice(motifs.columns.items(), 4))
    columns = first | columns | motifs.columns | {"also_like": np.array(others, str)}
    return dataclasses.replace(motifs, columns=columns), matches


def _closest(
    queries: list[tuple[str, np.ndarray]], known: Sequence[KnownMotif], top: int, both_strands: bool
) -> list[list[_Aligned]]:
    """Those of each query."""
    matrices = [_flat(target) for target in known]
    database = Database(matrices, both_strands)

    def aligned(name: str, query: np.ndarray) -> Iterator[_Aligned]:
        for at, offset, reverse, overlap, p_value, q_value in database.closest(query, top):
            strand = "-" if reverse else "+"
            e_value = p_value * len(known)
            match = Match(
                name, known[at].id, known[at].name, offset, strand, overlap, p_value, e_value
            )
            yield _Aligned(match, q_value, matrices[at][::-1, ::-1] if reverse else matrices[at])

    with ONE_BLAS_THREAD:
        return [list(aligned(*query)) for query in queries]


def _flat(motif: KnownMotif) -> np.ndarray:
    matrix = motif.flat()
    if len(matrix) > MAX_MATRIX_WIDTH:
        raise InputError(
            f"with its gaps, {shown(motif.id)} is past the limit of {MAX_MATRIX_WIDTH} columns; "
            "compare its boxes"
        )
    return matrix
