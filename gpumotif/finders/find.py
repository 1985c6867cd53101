"""`find`: motifs of any shape, in DNA, RNA or protein."""

from typing import Any

from gpumotif.finders.contrast.pool import Pool
from gpumotif.finders.contrast.search import Contrast
from gpumotif.finders.discovery.family import Data, DiscoveryOptions, Family
from gpumotif.finders.discovery.loop import discover
from gpumotif.finders.discovery.nucleotide.family import NucleotideFamily
from gpumotif.finders.discovery.protein.family import ProteinFamily
from gpumotif.finders.discovery.table import tabulate
from gpumotif.finders.lengths import cut_like, lengths_differ
from gpumotif.finders.preprocess import never_sites, note_composition, preprocess
from gpumotif.finders.preprocess.dataset import MaskedDataset
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.model.motif import Motifs
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note
from gpumotif.run.runner import Runner


def find_motifs(
    stranded: StrandedSequences, runner: Runner, options: DiscoveryOptions
) -> tuple[Motifs, dict[str, Any]]:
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
    control = options.control and _comparable(options.control, dataset, options.seed, runner.note)
    contrast = None
    if control or options.scores is not None:
        pool = Pool.of(
            dataset.reported, control, options.scores, stranded.both_strands, options.seed
        )
        contrast = Contrast(runner, pool, family.box_widths)
    found = discover(family, data, options, contrast)
    return tabulate(stranded, found, data.background, runner.note)


def _comparable(control: Sequences, dataset: MaskedDataset, seed: int, note: Note) -> Sequences:
    """With its primers masked, and with the input's lengths."""
    control = control.masked(never_sites(control, lambda _: None))
    note_composition(dataset.fitted, control, note)
    if lengths_differ(dataset.sequences, control):
        return cut_like(control, dataset.sequences.lengths, seed)
    return control
