from __future__ import annotations

from typing import TYPE_CHECKING

from gpumotif.api.plumbing.options import (
    Quorum,
    Range,
    SearchOptions,
    quorum_count,
    refuse_unknown,
    span,
    whole_number,
)
from gpumotif.api.plumbing.search import Search
from gpumotif.api.result import Result
from gpumotif.finders.extract import extract_motifs
from gpumotif.formats.sequences import Source
from gpumotif.model.limits import MAX_CLUSTERED, MAX_FOUND, MAX_GAP

if TYPE_CHECKING:
    from typing_extensions import Unpack

_USUAL_SHORTEST = 10  # a longer guess does not rule out shorter motifs


def extract(
    sequences: Source,
    *,
    motifs: int = 3,
    length: Range = (10, 30),
    conserved: Range = (4, 6),
    mismatches: int = 0,
    quorum: Quorum | None = None,
    fragments: int = 40,
    background: Source | None = None,
    order: int | None = None,
    **options: Unpack[SearchOptions],
) -> Result:
    """Find up to `motifs` structured motifs of unknown shape, by assembling fragments (SMExtract).

    `length` is a guess at a motif's span, and `conserved` at the length of its conserved stretches.
    A fragment is two such stretches with at most `mismatches`, in a `quorum` of the sequences; by
    default that is as low as chance allows. The best `fragments` of them are assembled.
    """
    refuse_unknown("extract", options, SearchOptions)
    motifs = whole_number("the number of motifs", motifs, 1, MAX_FOUND)
    settings = {
        "length": list(lengths := span("the length", length, 2, MAX_GAP)),
        "conserved": list(span("the conserved length", conserved, 2, 12)),
        "mismatches": whole_number("the number of mismatches", mismatches, 0, 2),
        "fragments": whole_number("the number of fragments", fragments, 1, MAX_CLUSTERED),
    }
    with Search(
        "extract", options, sequences=sequences, motifs=motifs, background=background, order=order
    ) as search:
        stranded = search.stranded(min(lengths[0], _USUAL_SHORTEST))
        count = None if quorum is None else quorum_count(quorum, len(stranded.sequences))
        discovery = search.discovery_options(stranded, fewest=1, most=motifs)
        return search.run(
            extract_motifs, stranded, {**settings, "quorum": count}, options=discovery
        )
