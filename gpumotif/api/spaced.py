from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING

from gpumotif.api.plumbing.long_runs import LongSearch
from gpumotif.api.plumbing.options import (
    DEFAULT_TOP,
    MAX_TOP,
    LongRunOptions,
    Quorum,
    quorum_count,
    real_number,
    refuse_unknown,
    whole_number,
)
from gpumotif.api.result import Result
from gpumotif.compute.submotifs import MAX_SUBMOTIF_MISMATCHES
from gpumotif.finders.spaced.search import find_spaced
from gpumotif.formats.sequences import Source
from gpumotif.model.limits import MAX_SPACED_LENGTH

if TYPE_CHECKING:
    from typing_extensions import Unpack

_LENGTHS = (8, 15, 20)
_COVERAGES = (0.5, 0.8)
_QUORUMS = (1.0, 0.5)
_RARE_QUORUM = 0.1
_LEAST_RARE_QUORUM = 3


def spaced(
    sequences: Source,
    *,
    length: int | None = None,
    coverage: float | None = None,
    quorum: Quorum | None = None,
    submotif: int = 5,
    mismatches: int = 1,
    background: Source | None = None,
    order: int | None = None,
    top: int = DEFAULT_TOP,
    **options: Unpack[LongRunOptions],
) -> Result:
    """Find motifs made of any number of segments with fixed spacers (SPACE).

    A motif lies within `length` letters, of which its segments are at least the share `coverage`.
    A site has at most `mismatches` in every `submotif` letters of a segment. By default the
    search tries lengths 8, 15 and 20, coverages 0.5 and 0.8, and quorums 100%, 50% and 10%.
    Giving one of the three fixes it. Unless `length` is
    given, the best motifs may then grow to 24 letters.
    """
    refuse_unknown("spaced", options, LongRunOptions)
    submotif = whole_number("the submotif length", submotif, 3, 8)
    mismatches = whole_number("the number of mismatches", mismatches, 0, MAX_SUBMOTIF_MISMATCHES)
    lengths = (
        _LENGTHS
        if length is None
        else [whole_number("the motif length", length, submotif, MAX_SPACED_LENGTH)]
    )
    coverages = _COVERAGES if coverage is None else [real_number("the coverage", coverage, 0, 1)]
    top = whole_number("top", top, 0, MAX_TOP)
    with LongSearch(
        "spaced",
        options,
        sequences=sequences,
        length=length,
        coverage=coverage,
        quorum=quorum,
        background=background,
        order=order,
    ) as search:
        stranded = search.stranded(lengths[0])
        total = len(stranded.sequences)
        quorums = (
            [max(quorum_count(share, total), min(total, 2)) for share in _QUORUMS]
            if quorum is None
            else [quorum_count(quorum, total)]
        )
        grid = [
            [size, math.floor(share * size + 1e-9), count]
            for size, share, count in itertools.product(lengths, coverages, quorums)
        ]
        longest = MAX_SPACED_LENGTH if length is None else lengths[0]
        settings = {
            "settings": grid,
            "longest": longest,
            "submotif": submotif,
            "mismatches": mismatches,
            "top": top,
        }
        if quorum is None:
            rare = max(quorum_count(_RARE_QUORUM, total), _LEAST_RARE_QUORUM)
            settings["rare_quorum"] = min(rare, *quorums)
        return search.run_long(
            find_spaced,
            stranded,
            settings,
            background=search.background(stranded),
        )
