"""Input that is cut out of a genome: peaks or other intervals, or the regions of listed genes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.formats.genes import gene_regions, read_annotation
from gpumotif.formats.genes.lists import GeneTable, ListedGene
from gpumotif.formats.genome.genomes import spellings
from gpumotif.formats.genome.interval_files import Interval, is_interval_file
from gpumotif.formats.genome.intervals import CutOut, Wanted, cut_out, wanted_intervals
from gpumotif.formats.genome.tiles import Tile, TileSample
from gpumotif.formats.sequences import Source
from gpumotif.formats.text.input_file import InputFile, name_of
from gpumotif.formats.text.lines import first_text
from gpumotif.inputs.matched_control import matched_control, tile_sample
from gpumotif.inputs.options import ControlSource, DerivedControl, GenomeOptions, InputOptions
from gpumotif.model.errors import InputError
from gpumotif.model.genes import PROMOTER, UTR, Annotation
from gpumotif.model.regions import Regions
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Records
from gpumotif.model.wording import Note, counted, prefixed

_FEW_GENES = 20
_NO_ROOM = "the genome has no room for windows like the intervals, apart from them"

# Its seed is fixed, so that a genome has one composition.
COMPOSITION_SAMPLE = TileSample(size=200, length=10_000, seed=0)


class Genomic(NamedTuple):
    sequences: Sequences
    regions: Regions
    are_genes: bool
    control: Sequences | None  # if it was cut out too
    derived_control: DerivedControl | None
    unread_control: Source | None  # one that holds sequences
    tiles: list[Tile]  # a sample of the genome, if one was taken


@dataclass(frozen=True)
class GenomicReader:
    """Input and control are cut out together, in one pass over the genome."""

    options: InputOptions
    genomic: GenomeOptions
    note: Note

    def read(self, tiles_wanted: TileSample | None = None) -> Genomic:
        options = self.options
        source = options.sequences
        if not isinstance(source, InputFile):
            raise InputError(
                "with a genome, the input must be a file or a DataFrame of intervals, or a list of genes"
            )
        every_gene = self._genes(source, self.note)
        self._refuse_options_of_the_other_kind(are_genes=every_gene is not None)
        listed = every_gene and self._sampled(every_gene, self.note)
        ours = self._wanted(source, listed, self.note)
        control = options.controls.of_genes if listed else options.controls.of_intervals
        theirs = self._wanted_control(control, every_gene)
        is_matched = control is DerivedControl.MATCHED
        sets, tiles = cut_out(
            [ours, theirs] if theirs else [ours],
            self.genomic.genome,
            options.alphabet,
            options.mask_lowercase,
            tile_sample(ours.sizes(), options.seed) if is_matched else tiles_wanted,
            self._annotation,
        )
        sequences = sets[0].sequences
        others = sets[1].sequences if theirs else None
        if is_matched:
            others = matched_control(
                sequences, tiles, options.mask_lowercase, options.seed, self.note
            )
            others = self._if_enough(others, sequences)
        # A list is a set of genes, unless it has scores; and a search depends a little on the order.
        if listed and options.scores is None:
            sequences = _in_genome_order(sequences)
        genomic = Genomic(
            sequences, self._regions(sets[0], listed), bool(listed), others, None, None, tiles
        )
        if isinstance(control, DerivedControl):
            return genomic._replace(derived_control=control if others else None)
        return genomic._replace(unread_control=None if theirs else control)

    def _refuse_options_of_the_other_kind(self, are_genes: bool) -> None:
        if self.genomic.has_gene_options and not are_genes:
            raise InputError(
                "--upstream, --downstream, --region and --gene-column are for a list of genes, "
                "with --annotation; intervals take --width"
            )
        if are_genes and self.genomic.width is not None:
            raise InputError(
                "--width is for intervals; a list of genes takes --upstream and --downstream"
            )

    def _if_enough(self, matched: Sequences | None, peaks: Sequences) -> Sequences | None:
        """If nobody asked for this control, one too small to test a motif against must not hide any."""
        if self.options.controls.is_asked_for:
            if matched is None:
                raise InputError(f"{_NO_ROOM}; give a control file")
        elif matched is None or len(matched) < np.count_nonzero(peaks.lengths):
            self.note(f"{_NO_ROOM}, so there is no control")
            return None
        return matched

    def _wanted_control(
        self, control: ControlSource, listed: list[ListedGene] | None
    ) -> Wanted | None:
        """If it is genes or intervals. No listed gene is in it, even one that the sample left out."""
        note = prefixed(self.note, "control")
        if isinstance(control, InputFile):
            return self._given_control(control, listed or [], note)
        if control is not DerivedControl.OTHER_GENES:
            return None
        if not (listed and self._annotation):
            raise InputError("the other genes are a control for a list of genes, with --annotation")
        region = self.genomic.region
        others = gene_regions.other_genes(self._annotation, listed, region, self.options.seed, note)
        if others is None:
            self.note("the annotation has no other genes, so there is no control")
        elif len(listed) < _FEW_GENES:
            self.note(
                "against the other genes, a real motif in so few may not be significant; try --control none"
            )
        return others

    def _given_control(
        self, file: InputFile, listed: list[ListedGene], note: Note
    ) -> Wanted | None:
        """A list is often of all the genes that are expressed, and so has the input's too."""
        theirs = self._genes(file, note, is_control=True)
        if theirs is None:
            return self._wanted(file, None, note) if is_interval_file(file) else None
        ours = {it.gene for it in listed}
        others = [it for it in theirs if it.gene not in ours]
        if not others:
            raise InputError(
                f"every gene of {name_of(file)} is in the input too; a control needs others"
            )
        if shared := len(theirs) - len(others):
            note(f"left out {counted(shared, 'gene')} of the input")
        others.sort(key=lambda it: it.gene.line)  # so that the list's order does not matter
        return self._wanted(file, self._sampled(others, note), note)

    @cached_property
    def _annotation(self) -> Annotation | None:
        file = self.genomic.annotation
        with_utrs = self.genomic.region.kind == UTR
        return None if file is None else read_annotation(file, with_utrs)

    def _genes(
        self, file: InputFile, note: Note, is_control: bool = False
    ) -> list[ListedGene] | None:
        """None if the file is not a list of genes."""
        if self._annotation is None:
            return None
        starts_as_sequences = first_text(file).lstrip().startswith((b">", b"@", b"LOCUS"))
        if starts_as_sequences and not is_interval_file(file):
            if is_control:
                return None
            raise InputError(
                f"{name_of(file)} holds sequences; leave out --genome and --annotation"
            )
        table = GeneTable(file, self._annotation, None if is_control else self.genomic.gene_column)
        if table.holds_intervals(note):
            return None
        listed = table.genes(note)
        if not is_control and self.options.scores is None:  # those two want all the genes
            table.note_unfiltered(note)
        return listed

    def _sampled(self, listed: list[ListedGene], note: Note) -> list[ListedGene]:
        sample = self.options.sample
        if sample is None:
            return listed
        note(sample.description(len(listed), "gene"))
        return [listed[at] for at in sample.of_count(len(listed))]

    def _wanted(self, file: InputFile, listed: list[ListedGene] | None, note: Note) -> Wanted:
        if listed and self._annotation:
            return gene_regions.wanted_genes(self._annotation, listed, self.genomic.region, note)
        options = self.options
        return wanted_intervals(file, note, self.genomic.width, options.count_from, options.sample)

    def _regions(self, cut: CutOut, listed: list[ListedGene] | None) -> Regions:
        records = Records.of(cut.sequences)
        labels = ("".join(c if c.isprintable() else " " for c in it.label) for it in cut.intervals)
        names = [
            label if label not in ("", ".") else own
            for label, own in zip(labels, records.ids, strict=True)
        ]
        if self._annotation is None:
            return Regions(records, names)
        if listed is None:
            return Regions(
                records, names, *_nearest_genes(self._annotation, cut.intervals, self.note)
            )
        by_name = dict(listed)
        genes = [by_name[it.label] for it in cut.intervals]
        places = zip(genes, records.origins or (), records.lengths, strict=True)
        tss_offsets = [
            origin.start + length - 1 - gene.tss if gene.reverse else gene.tss - origin.start
            for gene, origin, length in places
        ]
        return Regions(
            records,
            names,
            [gene.symbol for gene in genes],
            [gene.id for gene in genes],
            tss_offsets=tss_offsets if self.genomic.region.kind == PROMOTER else None,
        )


def _in_genome_order(sequences: Sequences) -> Sequences:
    origins = sequences.origins or []
    order = sorted(range(len(origins)), key=lambda at: (origins[at], sequences.lengths[at]))
    return replace(
        sequences.reordered(np.array(order)),
        ids=[sequences.ids[at] for at in order],
        origins=[origins[at] for at in order],
    )


def _nearest_genes(
    annotation: Annotation, intervals: list[Interval], note: Note
) -> tuple[list[str], list[str], list[int | None]]:
    """Their symbols and ids, and the distance of each summit or centre from that TSS."""
    symbols = [""] * len(intervals)
    ids = [""] * len(intervals)
    distances: list[int | None] = [None] * len(intervals)
    on_each = defaultdict(list)
    for index, interval in enumerate(intervals):
        on_each[interval.chromosome].append(index)
    for name, indexes in on_each.items():
        if chromosome := next((it for it in spellings(name) if it in annotation.genes_on), None):
            genes, own = annotation.nearest(
                chromosome, np.array([intervals[at].focus for at in indexes])
            )
            for at, gene, distance in zip(indexes, genes, own.tolist(), strict=True):
                symbols[at] = gene.symbol
                ids[at] = gene.id
                distances[at] = distance
    if without := distances.count(None):
        note(f"{counted(without, 'interval')} on sequences where {annotation.name} has no gene")
    return symbols, ids, distances
