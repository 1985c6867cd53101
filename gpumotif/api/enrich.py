from typing_extensions import Unpack

from gpumotif.api.plumbing.options import (
    DEFAULT_TOP,
    MAX_TOP,
    SearchOptions,
    whole_number,
)
from gpumotif.api.plumbing.search import Answer, Search
from gpumotif.api.result import Result
from gpumotif.finders.enrich.search import enriched_motifs, is_asked_about
from gpumotif.formats.sequences import Source
from gpumotif.inputs.known import MotifSource
from gpumotif.masking.lengths import CENTRE, END
from gpumotif.masking.primers import ConstantEnd
from gpumotif.masking.together import prepare
from gpumotif.model.parameters import MAX_WIDTH, MIN_WIDTH
from gpumotif.run.runner import Runner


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
    top = whole_number("top", top, 0, MAX_TOP)
    with Search("enrich", options, sequences=sequences, motif=motif, control=control) as search:
        known = search.known_motifs("motif").matrices()
        is_one_strand = all(it.is_rna or it.is_one_strand for it in known)
        loaded = search.load(MIN_WIDTH, "forward" if is_one_strand else "both")
        widest = min(max(len(it.flat()) for it in known), MAX_WIDTH)
        loaded = loaded.each_place_once(widest, search.note)
        if is_one_strand and not options.get("strand"):
            search.note(
                "these are RNA or one-strand motifs, so only the forward strand is searched"
            )
        alphabet = loaded.stranded.sequences.alphabet
        seed = search.arguments.inputs.seed

        def is_searched(end: ConstantEnd, control_lacks_it: bool) -> bool:
            return control_lacks_it or is_asked_about(end, known, alphabet)

        def finder(runner: Runner) -> Answer:
            prepared = prepare(
                loaded.stranded,
                search.note,
                loaded.input.control,
                seed=seed,
                usual_part=END if loaded.input.are_genes else CENTRE,
                is_searched=is_searched,
            )
            return enriched_motifs(prepared, runner, known, seed, top, bool(depleted))

        return search.run(finder, loaded, {"top": top, "depleted": bool(depleted)})
