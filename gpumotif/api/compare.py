import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpumotif.alignment.compare import Database
from gpumotif.api.plumbing.known import MotifSource, gather_matrices, on_both_strands
from gpumotif.api.plumbing.options import MAX_TOP, whole_number
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MATRIX_WIDTH
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motifs
from gpumotif.model.wording import shown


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
    queries, known = gather_matrices(motifs), gather_matrices(database)
    flattened = [(query.id, _flat(query)) for query in queries]
    return _closest(flattened, known, count, on_both_strands(strand, queries))


def with_known_matches(motifs: Motifs, known: Sequence[KnownMotif], both_strands: bool) -> Motifs:
    matches = _closest(
        [("", profile.matrix) for profile in motifs.profiles], known, 1, both_strands
    )
    columns = {
        "known": np.array(
            [f"{match.target} {match.target_name}".strip() for match in matches], str
        ),
        "log10_known_e_value": np.log10([max(match.e_value, 1e-300) for match in matches]),
    }
    # They follow the four that every motif has, where programs that count columns expect them.
    first = dict(itertools.islice(motifs.columns.items(), 4))
    return dataclasses.replace(motifs, columns=first | columns | motifs.columns)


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
    """Each gap at its middle length."""
    spacers = [np.full((gap[len(gap) // 2], 4), 0.25) for gap in (*motif.gaps, (0,))]
    matrix = np.vstack([part for pair in zip(motif.boxes, spacers, strict=True) for part in pair])
    if len(matrix) > MAX_MATRIX_WIDTH:
        raise InputError(
            f"with its gaps, {shown(motif.id)} is past the limit of {MAX_MATRIX_WIDTH} columns; "
            "compare its boxes"
        )
    return matrix
