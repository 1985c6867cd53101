"""From sequences to the table of motifs, with what the fragments contributed."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpumotif.discovery.family import DiscoveryOptions
from gpumotif.discovery.found import FoundMotif
from gpumotif.discovery.loop import discover, named_background
from gpumotif.discovery.table import tabulate
from gpumotif.finders.extract.family import WORDS, FragmentFamily, FragmentOptions, Pass
from gpumotif.masking import preprocess
from gpumotif.model.motif import Motifs, format_power
from gpumotif.model.motif_model import Widths
from gpumotif.model.parameters import DISTANT_GAPS, MAX_BOXES, MAX_WIDTH
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted
from gpumotif.run.runner import Runner
from gpumotif.sites.stranded import StrandedSequences

_ANY_SPAN = Widths(widest=MAX_BOXES * (MAX_WIDTH + DISTANT_GAPS))  # `length` is only a guess


def extract_motifs(
    stranded: StrandedSequences, runner: Runner, *, options: DiscoveryOptions, **settings: Any
) -> tuple[Motifs, dict[str, Any]]:
    """The `settings` are the fields of `FragmentOptions`."""
    own = FragmentOptions(**settings)
    options = replace(options, widths=_ANY_SPAN, distant_reach=own.length[1])
    family = FragmentFamily(runner, options, own)
    dataset = preprocess(stranded.sequences, stranded.both_strands, runner.note)
    found = _without_repeats(discover(family, dataset, options), stranded.sequences, runner.note)

    passes = family.rounds[0]
    by_chance = passes[0].fragments.log10_by_chance
    if own.quorum is not None and by_chance >= 0:
        runner.note(
            f"about {format_power(by_chance)} fragments reach this quorum by chance; "
            "only significant ones are assembled"
        )
    origins = [motif.origin for motif in found]
    if of_words := [f"m{number}" for number, it in enumerate(origins, 1) if it == WORDS]:
        runner.note(
            f"no fragment led to {', '.join(of_words)}; the seeds were those of `gpumotif find`"
        )
    motifs, summary = tabulate(
        runner, stranded, dataset, found, named_background(family, dataset, found)
    )
    motifs.columns["seeds"] = np.array(origins, str)
    return motifs, summary | _summary(passes)


def _without_repeats(found: list[FoundMotif], sequences: Sequences, note: Note) -> list[FoundMotif]:
    """The pieces of a transposon look just like a structured motif. One that most sequences have is kept."""

    def is_left_out(motif: FoundMotif) -> bool:
        support = len(np.unique(sequences.index_at(motif.sites.boxes[:, 0, 0])))
        is_repeat = bool(motif.repeat) or support == 1
        return is_repeat and 2 * support < len(sequences)

    kept = [motif for motif in found if not is_left_out(motif)]
    if repeats := len(found) - len(kept):
        note(
            f"left out {counted(repeats, 'repeat')} in a minority of the sequences; `gpumotif find` lists repeats"
        )
    return kept


def _summary(passes: list[Pass]) -> dict[str, Any]:
    _, fragments, assembly = passes[0]
    names = list(map(str, assembly.fragments))
    return {
        "templates": [str(one.template) for one in passes],
        "quorum": fragments.quorum,
        "chance_fragments": float(f"{10**fragments.log10_by_chance:.4g}"),
        "fragments": names,
        "assembled": [str(layout.pattern()) for one in passes for layout in one.assembly.layouts],
        "tree": assembly.tree and assembly.tree.newick(names),
    }
