"""`find`: motifs of any shape, in DNA, RNA or protein."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpumotif.finders.control import Control
from gpumotif.finders.discovery.family import Data, DiscoveryOptions, Family
from gpumotif.finders.discovery.found import FoundMotif
from gpumotif.finders.discovery.joint.labelled import LabelledSequences
from gpumotif.finders.discovery.joint.listing import JointDiscovery
from gpumotif.finders.discovery.loop import discover, named_background
from gpumotif.finders.discovery.nucleotide.family import NucleotideFamily
from gpumotif.finders.discovery.protein.family import ProteinFamily
from gpumotif.finders.discovery.table import tabulate
from gpumotif.finders.preprocess import note_composition, preprocess
from gpumotif.finders.preprocess.dataset import MaskedDataset
from gpumotif.finders.preprocess.order import ContentOrder
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.motif import Motifs
from gpumotif.model.notation import Gap
from gpumotif.model.pattern import Pattern
from gpumotif.model.wording import counted
from gpumotif.run.runner import Runner

_PATTERNS_SHOWN = 10


class Watch:
    """How far a search has come, for its line of status and for Ctrl-C."""

    def __init__(self, alphabet: Alphabet, show: Callable[[str], None] = lambda _: None) -> None:
        self._alphabet = alphabet
        self._show = show
        self._patterns: list[str] = []
        self.answer: Callable[[], list[FoundMotif]] | None = None  # describes the motifs so far

    def begin(self, stage: str) -> None:
        shown = ", ".join(self._patterns[:_PATTERNS_SHOWN])
        self._show(f"{stage}; {len(self._patterns)} so far: {shown}" if shown else stage)

    def has_found(
        self,
        shapes: Sequence[tuple[Sequence[np.ndarray], Sequence[Gap]]],
        answer: Callable[[], list[FoundMotif]],
    ) -> None:
        """Each shape is a motif's boxes and gaps."""
        self._patterns = [str(Pattern.of_matrices(*it, self._alphabet)) for it in shapes]
        self.answer = answer
        self.begin("seeking the next motif")


def find_motifs(
    stranded: StrandedSequences,
    runner: Runner,
    options: DiscoveryOptions,
    watch: Watch | None = None,
) -> tuple[Motifs, dict[str, Any]]:
    watch = watch or Watch(stranded.sequences.alphabet)
    order = ContentOrder.of(stranded.sequences, options.scores)
    options = replace(
        options,
        control=options.control and ContentOrder.of(options.control).sequences,
        scores=None if options.scores is None else options.scores[order.records],
        weights=None if options.weights is None else options.weights[order.records],
    )
    with runner.host_threads():
        if stranded.sequences.alphabet.is_nucleic:
            return _find(NucleotideFamily(runner, options), stranded, order, runner, options, watch)
        return _find(ProteinFamily(runner, options), stranded, order, runner, options, watch)


def _find(
    family: Family[Data],
    stranded: StrandedSequences,
    order: ContentOrder,
    runner: Runner,
    options: DiscoveryOptions,
    watch: Watch,
) -> tuple[Motifs, dict[str, Any]]:
    def as_given(found: list[FoundMotif]) -> list[FoundMotif]:
        return [replace(it, sites=order.as_given(it.sites)) for it in found]

    has_scores_alone = options.scores is not None and not options.control
    with runner.compiling_ahead(*family.later_operations):
        watch.begin("masking primers and copies")
        dataset = preprocess(
            order.sequences,
            stranded.both_strands,
            runner.note,
            options.weights,
            not has_scores_alone,
        )
    control = None
    if options.control:
        control = Control.like(dataset.sequences, options.control, options.seed, runner.note)
    if control or has_scores_alone:
        watch.begin("counting words in both sets")
        labelled = _labelled(dataset, control, options, runner)
        found = JointDiscovery(runner, family, dataset, labelled, options).run(
            lambda motifs, answer: watch.has_found(
                [(it.boxes, it.gaps) for it in motifs], lambda: as_given(answer())
            )
        )
    else:
        watch.begin("seeking the first motif")
        found = discover(
            family,
            dataset,
            options,
            lambda so_far: watch.has_found(
                [(it.model.boxes, it.gaps) for it in so_far], lambda: as_given(so_far)
            ),
        )
    watch.begin("describing the sites")
    if control and found and (shares := found[0].shares):
        control.note_cut(runner.backend, "m1", shares.matcher, stranded.both_strands, runner.note)
    if 0 < len(found) < options.fewest == options.most:
        runner.note(
            f"the list has only {counted(len(found), 'motif')} of the {options.fewest} that were "
            "asked for, since the search found no more that differ from these"
        )
    background = named_background(family, dataset, found)
    return tabulate(stranded, as_given(found), background, runner.note)


def _labelled(
    dataset: MaskedDataset, control: Control | None, options: DiscoveryOptions, runner: Runner
) -> LabelledSequences:
    both_strands = dataset.both_strands
    if control:
        note_composition(dataset.fitted, control.comparable, runner.note)
        return LabelledSequences.against_control(
            dataset.reported, control.comparable, options.scores, both_strands, options.seed
        )
    assert options.scores is not None
    return LabelledSequences.by_scores(dataset.reported, options.scores, both_strands, runner.note)
