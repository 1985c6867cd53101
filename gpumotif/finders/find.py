"""`find`: motifs of any shape, in DNA, RNA or protein."""

from collections.abc import Callable
from typing import Any

from gpumotif.finders.contrast.pool import Pool
from gpumotif.finders.contrast.search import Contrast
from gpumotif.finders.control import Control
from gpumotif.finders.discovery.family import Data, DiscoveryOptions, Family
from gpumotif.finders.discovery.found import FoundMotif
from gpumotif.finders.discovery.loop import discover, named_background
from gpumotif.finders.discovery.nucleotide.family import NucleotideFamily
from gpumotif.finders.discovery.protein.family import ProteinFamily
from gpumotif.finders.discovery.table import tabulate
from gpumotif.finders.preprocess import note_composition, preprocess
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.motif import Motifs
from gpumotif.model.pattern import Pattern
from gpumotif.run.runner import Runner


class Watch:
    """How far a search has come, for its line of status and for Ctrl-C."""

    def __init__(self, alphabet: Alphabet, show: Callable[[str], None] = lambda _: None) -> None:
        self._alphabet = alphabet
        self._show = show
        self.found: list[FoundMotif] = []

    def begin(self, stage: str) -> None:
        patterns = (
            str(Pattern.of_matrices(it.model.boxes, it.gaps, self._alphabet)) for it in self.found
        )
        self._show(
            f"{stage}; {len(self.found)} so far: {', '.join(patterns)}" if self.found else stage
        )

    def has_found(self, found: list[FoundMotif]) -> None:
        self.found = found
        self.begin("seeking the next motif")


def find_motifs(
    stranded: StrandedSequences,
    runner: Runner,
    options: DiscoveryOptions,
    watch: Watch | None = None,
) -> tuple[Motifs, dict[str, Any]]:
    watch = watch or Watch(stranded.sequences.alphabet)
    with runner.host_threads():
        if stranded.sequences.alphabet.is_nucleic:
            return _find(NucleotideFamily(runner, options), stranded, runner, options, watch)
        return _find(ProteinFamily(runner, options), stranded, runner, options, watch)


def _find(
    family: Family[Data],
    stranded: StrandedSequences,
    runner: Runner,
    options: DiscoveryOptions,
    watch: Watch,
) -> tuple[Motifs, dict[str, Any]]:
    with runner.compiling_ahead(*family.later_operations):
        watch.begin("masking primers and copies")
        dataset = preprocess(
            stranded.sequences, stranded.both_strands, runner.note, options.weights
        )
    control = options.control and Control.like(
        dataset.sequences, options.control, options.seed, runner.note
    )
    contrast = None
    if control or options.scores is not None:
        watch.begin("counting words in both sets")
        others = control.comparable if control else None
        if others:
            note_composition(dataset.fitted, others, runner.note)
        pool = Pool.of(
            dataset.reported, others, options.scores, stranded.both_strands, options.seed
        )
        contrast = Contrast(runner, pool, family.box_widths)
    watch.begin("seeking the first motif")
    found = discover(family, dataset, options, contrast, watch.has_found)
    watch.begin("describing the sites")
    if control and found and (shares := found[0].shares):
        control.note_cut(runner.backend, "m1", shares.matcher, stranded.both_strands, runner.note)
    return tabulate(stranded, found, named_background(family, dataset, found), runner.note)
