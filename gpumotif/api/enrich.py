from __future__ import annotations

from typing import TYPE_CHECKING

from gpumotif.api.plumbing.known import MotifSource
from gpumotif.api.plumbing.options import (
    DEFAULT_TOP,
    MAX_TOP,
    SearchOptions,
    refuse_unknown,
    whole_number,
)
from gpumotif.api.plumbing.search import Search
from gpumotif.api.result import Result
from gpumotif.finders.enrich.search import enriched_motifs
from gpumotif.formats.sequences import Source
from gpumotif.model.parameters import MIN_WIDTH

if TYPE_CHECKING:
    from typing_extensions import Unpack


def enrich(
    sequences: Source,
    *,
    motif: MotifSource,
    control: Source | None = None,
    depleted: bool = False,
    top: int = DEFAULT_TOP,
    **options: Unpack[SearchOptions],
) -> Result:
    """Rank known motifs by how much more often the sequences have them than chance would.

    `motif` is a database such as JASPAR, or anything else that `scan` takes. Motifs that share
    their sites form a group, and the representatives of the `top` groups get sites and logos. With `control`
    sequences, a motif is significant only if they have it less often too. "matched" takes them from
    the `genome`. With `depleted`, the motifs are ranked by how much less often the sequences have them.
    """
    refuse_unknown("enrich", options, SearchOptions)
    settings = {"top": whole_number("top", top, 0, MAX_TOP), "depleted": bool(depleted)}
    with Search("enrich", options, sequences=sequences, motif=motif, control=control) as search:
        known = search.known_motifs("motif").matrices()
        is_one_strand = all(it.is_rna or it.is_one_strand for it in known)
        stranded = search.stranded(MIN_WIDTH, "forward" if is_one_strand else "both")
        if is_one_strand and not options.get("strand"):
            search.note(
                "these are RNA or one-strand motifs, so only the forward strand is searched"
            )
        controls = search.control(stranded)
        return search.run(
            enriched_motifs, stranded, settings, known=known, control=controls, seed=search.seed
        )
