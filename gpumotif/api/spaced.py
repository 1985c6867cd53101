from typing import Any

from typing_extensions import Unpack

from gpumotif.api.plumbing.long_runs import LongSearch
from gpumotif.api.plumbing.options import (
    DEFAULT_TOP,
    MAX_TOP,
    LongRunOptions,
    Quorum,
    quorum_count,
    real_number,
    whole_number,
)
from gpumotif.api.result import Result
from gpumotif.compute.submotifs import MAX_SUBMOTIF_MISMATCHES
from gpumotif.finders.spaced.search import find_spaced
from gpumotif.finders.spaced.settings import LENGTHS, MISMATCHES, SUBMOTIF, settings_for
from gpumotif.formats.sequences import Source
from gpumotif.model.limits import MAX_SPACED_LENGTH


def spaced(
    sequences: Source,
    *,
    length: int | None = None,
    coverage: float | None = None,
    quorum: Quorum | None = None,
    submotif: int = SUBMOTIF,
    mismatches: int = MISMATCHES,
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
    submotif = whole_number("the submotif length", submotif, 3, 8)
    mismatches = whole_number("the number of mismatches", mismatches, 0, MAX_SUBMOTIF_MISMATCHES)
    if length is not None:
        length = whole_number("the motif length", length, submotif, MAX_SPACED_LENGTH)
    if coverage is not None:
        coverage = real_number("the coverage", coverage, 0, 1)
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
        loaded = search.load(length or LENGTHS[0])

        def settings_of(total: int) -> dict[str, Any]:
            count = None if quorum is None else quorum_count(quorum, total)
            return settings_for(total, length, coverage, count, submotif, mismatches) | {"top": top}

        settings = search.settings_for_quorum(loaded, settings_of)
        model = search.background(loaded.stranded)
        return search.run_long(find_spaced, loaded, settings, background=model)
