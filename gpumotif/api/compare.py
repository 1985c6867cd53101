import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpumotif.alignment.compare import Database
from gpumotif.api.plumbing.known import (
    MotifSource,
    ProteinMotifError,
    gather_matrices,
    on_both_strands,
)
from gpumotif.api.plumbing.options import MAX_TOP, whole_number
from gpumotif.model.alphabet import DNA, PROTEIN, Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motifs
from gpumotif.model.wording import shown
from gpumotif.report.summary import SIGNIFICANT

_MATCHES_SHOWN = 5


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


def compare(
    motifs: MotifSource, database: MotifSource, *, matches: int = 5, strand: str | None = None
) -> list[Match]:
    """For each motif, the closest `matches` in a database such as JASPAR, best first.

    Either may be a motif file, a result, a pattern or a matrix, or a list or dict of these.
    """
    count = whole_number("the number of matches", matches, 1, MAX_TOP)
    queries, known, alphabet = _in_one_alphabet(motifs, database)
    if not alphabet.is_nucleic:
        strand = "forward"
    flattened = [(query.id, _flat(query)) for query in queries]
    return _closest(flattened, known, count, on_both_strands(strand, queries))


def _in_one_alphabet(*sources: MotifSource) -> tuple[list[KnownMotif], list[KnownMotif], Alphabet]:
    """Protein, if either has a matrix of it."""
    gathered, errors = [], []
    for source in sources:
        try:
            gathered.append(gather_matrices(source))
        except ProteinMotifError:
            return (
                gather_matrices(sources[0], PROTEIN),
                gather_matrices(sources[1], PROTEIN),
                PROTEIN,
            )
        except InputError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return gathered[0], gathered[1], DNA


def with_known_matches(
    motifs: Motifs, known: Sequence[KnownMotif], both_strands: bool
) -> tuple[Motifs, dict[str, list[dict[str, Any]]]]:
    """Also each motif's significant matches, with their matrices turned its way."""
    queries = [(motif.id, profile.matrix) for motif, profile in motifs.described()]
    targets = {motif.id: motif for motif in known}
    matches: dict[str, list[dict[str, Any]]] = {name: [] for name, _ in queries}
    for match in _closest(queries, known, _MATCHES_SHOWN, both_strands):
        if match.e_value < SIGNIFICANT:
            matrix = targets[match.target].flat().round(4)
            matches[match.query].append({
                "name": f"{match.target} {match.target_name}".strip(),
                "log10_e_value": math.log10(max(match.e_value, 1e-300)),
                "matrix": (matrix[::-1, ::-1] if match.strand == "-" else matrix).tolist(),
            })  # fmt: skip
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
) -> list[Match]:
    database = Database([_flat(target) for target in known], both_strands)
    return [
        Match(
            name,
            known[target].id,
            known[target].name,
            offset,
            "-" if reverse else "+",
            overlap,
            p_value,
            p_value * len(known),
        )
        for name, matrix in queries
        for target, offset, reverse, overlap, p_value in database.closest(matrix, top)
    ]


def _flat(motif: KnownMotif) -> np.ndarray:
    matrix = motif.flat()
    if len(matrix) > MAX_MATRIX_WIDTH:
        raise InputError(
            f"with its gaps, {shown(motif.id)} is past the limit of {MAX_MATRIX_WIDTH} columns; "
            "compare its boxes"
        )
    return matrix
