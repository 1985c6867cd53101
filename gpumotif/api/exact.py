from typing_extensions import Unpack

from gpumotif.api.plumbing.long_runs import LongSearch
from gpumotif.api.plumbing.options import (
    DEFAULT_TOP,
    MAX_TOP,
    LongRunOptions,
    Quorum,
    quorum_count,
    whole_number,
)
from gpumotif.api.result import Result
from gpumotif.finders.exact import find_exact
from gpumotif.formats.sequences import Source
from gpumotif.model.limits import MAX_MOTIF_LENGTH


def exact(
    sequences: Source,
    *,
    length: int,
    mismatches: int,
    quorum: Quorum = 1.0,
    engine: str = "auto",
    top: int = DEFAULT_TOP,
    **options: Unpack[LongRunOptions],
) -> Result:
    """Find every word of `length` letters that occurs, with at most `mismatches`, in a `quorum` of the sequences.

    The quorum is a count (an int) or a share (a float up to 1.0). All engines give the same list,
    ranked by significance. The `top` best get a matrix and sites. One strand is searched unless
    `strand="both"`.
    """
    length = whole_number("the motif length", length, 1, MAX_MOTIF_LENGTH)
    mismatches = whole_number("the number of mismatches", mismatches, 0, length - 1)
    top = whole_number("top", top, 0, MAX_TOP)
    with LongSearch("exact", options, sequences=sequences) as search:
        loaded = search.load(length, usual_strand="forward", dna_only=False)
        settings = search.settings_for_quorum(
            loaded,
            lambda total: {
                "length": length,
                "mismatches": mismatches,
                "quorum": quorum_count(quorum, total),
                "engine": engine,
                "top": top,
            },
        )
        return search.run_long(find_exact, loaded, settings)
