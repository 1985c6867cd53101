from collections.abc import Sequence
from typing import Any

from typing_extensions import Unpack

from gpumotif.api.plumbing.ballots import given_ballots
from gpumotif.api.plumbing.options import (
    SearchOptions,
    as_list,
    real_number,
    whole_number,
)
from gpumotif.api.plumbing.search import Answer, Search
from gpumotif.api.result import Result
from gpumotif.finders.vote.panel import run_panel
from gpumotif.finders.vote.search import vote_on
from gpumotif.formats.sequences import Source
from gpumotif.model.limits import MAX_VOTERS
from gpumotif.model.parameters import MIN_WIDTH
from gpumotif.run.runner import Runner


def vote(
    sequences: Source,
    results: Sequence[Any] = (),
    *,
    panel: bool = False,
    per_finder: int = 5,
    p_value: float = 1e-4,
    **options: Unpack[SearchOptions],
) -> Result:
    """One motif from the sites that several finders agree on (MotifVoter).

    With no `results`, or with `panel`, it runs seven finders of its own. Each of `results` is one
    more finder's: a Result or its folder, MEME's text, BED, FIMO's TSV, or a file of matrices,
    whose sites are those within `p_value`. The first `per_finder` motifs of each take part, and at
    most three of each in the panel.
    """
    count = whole_number("the number of motifs for each finder", per_finder, 1, 100)
    p_value = real_number("the p-value", p_value, 1e-300, 1)
    sources = as_list(results)
    whole_number("the number of results", len(sources), 0, MAX_VOTERS)
    has_panel = bool(panel) or not sources
    with Search("vote", options, sequences=sequences, results=sources) as search:
        loaded = search.load(MIN_WIDTH if has_panel else 1)
        stranded = loaded.stranded
        given = given_ballots(search, stranded, count, p_value)

        def finder(runner: Runner) -> Answer:
            own = run_panel(stranded, runner, count) if has_panel else []
            return vote_on(stranded, [*own, *given], runner.note)

        settings = {"panel": has_panel, "per_finder": count, "p_value": p_value}
        return search.run(finder, loaded, settings)
