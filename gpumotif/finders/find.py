"""`find`: motifs of any shape, in DNA, RNA or protein."""

from typing import Any

from gpumotif.finders.contrast.pool import Pool
from gpumotif.finders.contrast.search import Contrast
from gpumotif.finders.control import Control
from gpumotif.finders.discovery.family import Data, DiscoveryOptions, Family
from gpumotif.finders.discovery.loop import discover
from gpumotif.finders.discovery.nucleotide.family import NucleotideFamily
from gpumotif.finders.discovery.protein.family import ProteinFamily
from gpumotif.finders.discovery.table import tabulate
from gpumotif.finders.preprocess import note_composition, preprocess
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.model.motif import Motifs
from gpumotif.run.runner import Runner


def find_motifs(
    stranded: StrandedSequences, runner: Runner, options: DiscoveryOptions
) -> tuple[Motifs, dict[str, Any]]:
    with runner.host_threads():
        if stranded.sequences.alphabet.is_nucleic:
            return _find(NucleotideFamily(runner, options), stranded, runner, options)
        return _find(ProteinFamily(runner, options), stranded, runner, options)


def _find(
    family: Family[Data], stranded: StrandedSequences, runner: Runner, options: DiscoveryOptions
) -> tuple[Motifs, dict[str, Any]]:
    with runner.compiling_ahead(*family.later_operations):
        dataset = preprocess(
            stranded.sequences, stranded.both_strands, runner.note, options.weights
        )
        data = family.model_background(dataset)
    control = options.control and Control.like(
        dataset.sequences, options.control, options.seed, runner.note
    )
    contrast = None
    if control or options.scores is not None:
        others = control.comparable if control else None
        if others:
            note_composition(dataset.fitted, others, runner.note)
        pool = Pool.of(
            dataset.reported, others, options.scores, stranded.both_strands, options.seed
        )
        contrast = Contrast(runner, pool, family.box_widths)
    found = discover(family, data, options, contrast)
    if control and found and (shares := found[0].shares):
        control.note_cut(runner.backend, "m1", shares.matcher, stranded.both_strands, runner.note)
    return tabulate(stranded, found, data.background, runner.note)
