from collections.abc import Sequence

from typing_extensions import Unpack

from gpumotif.api.plumbing.long_runs import LongSearch
from gpumotif.api.plumbing.options import (
    DEFAULT_TOP,
    MAX_TOP,
    LongRunOptions,
    Quorum,
    as_list,
    quorum_count,
    whole_number,
)
from gpumotif.api.result import Result
from gpumotif.finders.structured import find_structured
from gpumotif.formats.sequences import Source
from gpumotif.model.limits import MAX_GAP, MAX_MOTIF_LENGTH, MAX_SHUFFLES
from gpumotif.model.template import Template
from gpumotif.stats.shuffle import MAX_KMER


def structured(
    sequences: Source,
    *,
    template: str,
    quorum: Quorum = 1.0,
    max_errors: int | None = None,
    delta: int | None = None,
    composition: str | Sequence[str] = (),
    count_repeats: bool = False,
    background: Source | None = None,
    order: int | None = None,
    shuffles: int = 0,
    kmer: int = 3,
    top: int = DEFAULT_TOP,
    **options: Unpack[LongRunOptions],
) -> Result:
    """Find every model that fits a template such as `6:1[15,19]6:1` in a `quorum` of the sequences.

    `max_errors` limits the errors of all boxes together. With `delta`, sites must agree on each gap
    to within that many letters. `composition` takes limits such as "A<=6" or "1:CG>=3". With
    `count_repeats`, support counts the places where a site starts, not sequences. `shuffles` adds
    Z and chi-squared scores from shuffles that keep the counts of words of `kmer` letters.
    One strand is searched unless `strand="both"`.
    """
    parsed = Template.parse(template)
    settings = {
        "template": str(parsed),
        "max_errors": None
        if max_errors is None
        else whole_number("max errors", max_errors, 0, MAX_MOTIF_LENGTH),
        "delta": None if delta is None else whole_number("delta", delta, 0, MAX_GAP),
        "composition": as_list(composition),
        "count_repeats": bool(count_repeats),
        "shuffles": whole_number("shuffles", shuffles, 0, MAX_SHUFFLES),
        "kmer": whole_number("the k-mer length", kmer, 1, MAX_KMER),
        "top": whole_number("top", top, 0, MAX_TOP),
    }
    with LongSearch(
        "structured", options, sequences=sequences, background=background, order=order
    ) as search:
        loaded = search.load(parsed.shortest, usual_strand="forward")
        most = 2 * len(loaded.stranded.sequences.codes) if count_repeats else None
        seed = search.arguments.inputs.seed
        with_quorum = search.settings_for_quorum(
            loaded,
            lambda total: settings | {"quorum": quorum_count(quorum, total, most), "seed": seed},
        )
        model = search.background(loaded.stranded)
        return search.run_long(find_structured, loaded, with_quorum, background=model)
