"""`find`: motifs of any shape, in DNA, RNA or protein."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpumotif.discovery.ends import end_motifs
from gpumotif.discovery.family import Data, DiscoveryOptions, Family
from gpumotif.discovery.found import FoundMotif
from gpumotif.discovery.joint.labelled import LabelledSequences
from gpumotif.discovery.joint.listing import JointDiscovery
from gpumotif.discovery.loop import discover, named_background
from gpumotif.discovery.nucleotide.family import NucleotideFamily
from gpumotif.discovery.protein.family import ProteinFamily
from gpumotif.discovery.table import tabulate
from gpumotif.masking.together import Prepared
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.motif import Motifs
from gpumotif.model.notation import Gap
from gpumotif.model.pattern import Pattern
from gpumotif.model.sequences import union
from gpumotif.model.wording import Note, counted
from gpumotif.run.runner import Runner

Table = tuple[Motifs, dict[str, Any]]  # and the summary

_PATTERNS_SHOWN = 10


class Watch:
    """How far a search has come, for its line of status and for Ctrl-C."""

    def __init__(self, alphabet: Alphabet, show: Callable[[str], None] = lambda _: None) -> None:
        self._alphabet = alphabet
        self._show = show
        self._patterns: list[str] = []
        self.answer: Callable[[], Table] | None = None  # describes the motifs so far

    def begin(self, stage: str) -> None:
        shown = ", ".join(self._patterns[:_PATTERNS_SHOWN])
        self._show(f"{stage}; {len(self._patterns)} so far: {shown}" if shown else stage)

    def has_found(
        self,
        shapes: Sequence[tuple[Sequence[np.ndarray], Sequence[Gap]]],
        answer: Callable[[], Table],
    ) -> None:
        """Each shape is a motif's boxes and gaps."""
        self._patterns = [str(Pattern.of_matrices(*it, self._alphabet)) for it in shapes]
        self.answer = answer
        self.begin("seeking the next motif")


def find_motifs(
    prepared: Prepared, runner: Runner, options: DiscoveryOptions, watch: Watch | None = None
) -> Table:
    alphabet = prepared.stranded.sequences.alphabet
    watch = watch or Watch(alphabet)
    options = replace(options, control=prepared.control)
    if alphabet.is_nucleic:
        return _find(NucleotideFamily(runner, options), prepared, runner, options, watch)
    return _find(ProteinFamily(runner, options), prepared, runner, options, watch)


def _find(
    family: Family[Data],
    prepared: Prepared,
    runner: Runner,
    options: DiscoveryOptions,
    watch: Watch,
) -> Table:
    def table(found: list[FoundMotif]) -> Table:
        background = named_background(family, dataset, found)
        as_given = prepared.order.as_given
        return tabulate(runner, prepared.stranded, dataset, found, background, as_given)

    with runner.compiling_ahead(*family.later_operations):
        watch.begin("masking primers and copies")
        dataset = prepared.dataset
        dataset = replace(dataset, is_unfitted=union(dataset.is_unfitted, prepared.is_doubled))
    if labelled := _labelled(prepared, options.seed, runner.note):
        watch.begin("counting words in both sets")
        found = JointDiscovery(runner, family, dataset, labelled, options).run(
            lambda motifs, answer: watch.has_found(
                [(it.boxes, it.gaps) for it in motifs], lambda: table(answer())
            )
        )
    else:
        watch.begin("seeking the first motif")
        found = discover(
            family,
            dataset,
            options,
            lambda so_far: watch.has_found(
                [(it.model.boxes, it.gaps) for it in so_far], lambda: table(so_far)
            ),
        )
    watch.begin("describing the sites")
    background = named_background(family, dataset, found)
    found = [*found, *end_motifs(prepared, background)][: options.most]
    if 0 < len(found) < options.fewest == options.most:
        runner.note(
            f"the list has only {counted(len(found), 'motif')} of the {options.fewest} that were "
            "asked for, since the search found no more that differ from these"
        )
    return table(found)


def _labelled(prepared: Prepared, seed: int, note: Note) -> LabelledSequences | None:
    sequences = prepared.dataset.reported.masked(prepared.is_doubled)
    both_strands = prepared.stranded.both_strands
    if prepared.control:
        return LabelledSequences.against_control(
            sequences, prepared.control, prepared.scores, both_strands, seed
        )
    if prepared.scores is not None:
        return LabelledSequences.by_scores(sequences, prepared.scores, both_strands, note)
    return None
