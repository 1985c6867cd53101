from functools import partial
from typing import Any

import numpy as np
from typing_extensions import Unpack

from gpumotif.api.plumbing.options import (
    Quorum,
    Range,
    SearchOptions,
    quorum_count,
    span,
    whole_number,
)
from gpumotif.api.plumbing.search import Search
from gpumotif.api.result import Result
from gpumotif.discovery.family import DiscoveryOptions
from gpumotif.finders.extract import extract_motifs
from gpumotif.formats.sequences import Source
from gpumotif.model.limits import MAX_CLUSTERED, MAX_FOUND, MAX_GAP
from gpumotif.model.parameters import MAX_WIDTH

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
    motifs = whole_number("the number of motifs", motifs, 1, MAX_FOUND)
    settings: dict[str, Any] = {
        "length": list(lengths := span("the length", length, 2, MAX_GAP)),
        "conserved": list(span("the conserved length", conserved, 2, 12)),
        "mismatches": whole_number("the number of mismatches", mismatches, 0, 2),
        "fragments": whole_number("the number of fragments", fragments, 1, MAX_CLUSTERED),
    }
    with Search(
        "extract", options, sequences=sequences, motifs=motifs, background=background, order=order
    ) as search:
        loaded = search.load(min(lengths[0], _USUAL_SHORTEST)).each_place_once(
            MAX_WIDTH, search.note
        )
        stranded = loaded.stranded
        total = int(np.count_nonzero(stranded.sequences.lengths))
        settings["quorum"] = None if quorum is None else quorum_count(quorum, total)
        discovery = DiscoveryOptions(
            fewest=1,
            most=motifs,
            background=search.given_background(stranded),
            order=search.arguments.background.order,
            seed=search.arguments.inputs.seed,
        )
        finder = partial(extract_motifs, stranded, options=discovery, **settings)
        return search.run(finder, loaded, settings)
