"""Input that is cut out of a genome: peaks or other intervals, or the regions of listed genes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpumotif.api.plumbing.options import one_of, whole_number
from gpumotif.api.plumbing.sources import MATCHED, NO_CONTROL
from gpumotif.formats import gene_regions
from gpumotif.formats.annotations import read_annotation
from gpumotif.formats.gene_lists import GeneTable, ListedGene
from gpumotif.formats.gene_regions import PROMOTER, UTR, GeneRegion
from gpumotif.formats.genomes import spellings
from gpumotif.formats.input_file import InputFile, name_of
from gpumotif.formats.interval_files import Interval, is_interval_file
from gpumotif.formats.intervals import CutOut, Wanted, cut_out, wanted_intervals
from gpumotif.formats.sampling import Sample
from gpumotif.formats.text import first_text
from gpumotif.model.errors import InputError
from gpumotif.model.genes import Annotation
from gpumotif.model.limits import MAX_SEARCHED_RECORD
from gpumotif.model.regions import Regions
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Records
from gpumotif.model.wording import Note, counted

GENE_OPTIONS = ("upstream", "downstream", "region")
_FEW_GENES = 20
_NO_ROOM = "the genome has no room for windows like the intervals, apart from them"


class Genomic(NamedTuple):
    sequences: Sequences
    control: Sequences | None  # if it was cut out too
    is_matched: bool  # it is then of windows like the input's
    regions: Regions


@dataclass(frozen=True)
class GenomicReader:
    """Input and control are cut out together, in one pass over the genome."""

    given: Mapping[str, Any]  # the search's arguments
    count_from: int | None
    sample: Sample | None
    seed: int
    note: Note
    note_on_control: Note

    def read(self, matches_peaks: bool) -> Genomic:
        """If it `matches_peaks`, those with no control and no scores get the matched control."""
        source = self.given["sequences"]
        control = self.given.get("control")
        if not isinstance(source, InputFile):
            raise InputError(
                "with a genome, the input must be a file or a DataFrame of intervals, or a list of genes"
            )
        listed = self._genes(source, self.note)
        if listed is None and any(self.given[name] is not None for name in GENE_OPTIONS):
            raise InputError(
                "--upstream, --downstream and --region are for a list of genes, with --annotation; "
                "intervals take --width"
            )
        if listed is not None and self.given["width"] is not None:
            raise InputError(
                "--width is for intervals; a list of genes takes --upstream and --downstream"
            )
        ours = self._wanted(source, listed, self.note)
        theirs = self._control(ours, listed)
        is_asked_for = isinstance(control, str) and control == MATCHED
        has_labels = control is not None or self.given.get("scores") is not None
        is_matched = is_asked_for or (matches_peaks and listed is None and not has_labels)
        first, *rest = cut_out(
            [ours, theirs] if theirs else [ours],
            self.given["genome"],
            self.given["alphabet"],
            self.given["mask_lowercase"],
            self.seed if is_matched else None,
            self._annotation,
        )
        sequences = first.sequences
        others = rest[0].sequences if rest else None
        if is_asked_for and not others:
            raise InputError(f"{_NO_ROOM}; give a control file")
        if is_matched and not is_asked_for:
            others = self._if_enough(others, sequences)
        # A list is a set of genes, unless it has scores; and a search depends a little on the order.
        if listed and self.given.get("scores") is None:
            sequences = _in_genome_order(sequences)
        return Genomic(sequences, others, is_matched, self._regions(first, listed))

    def _if_enough(self, matched: Sequences | None, peaks: Sequences) -> Sequences | None:
        """Nobody asked for this control, so one too small to test a motif against must not hide any."""
        if matched is None or len(matched) < np.count_nonzero(peaks.lengths):
            self.note(f"{_NO_ROOM}, so there is no control")
            return None
        return matched

    def _control(self, ours: Wanted, listed: list[ListedGene] | None) -> Wanted | None:
        """If the command takes one, and it lies in the genome."""
        control = self.given.get("control", NO_CONTROL)
        if isinstance(control, InputFile):
            return self._given_control(control, listed or [])
        if control is not None or not (listed and self._annotation):
            return None
        others = gene_regions.other_genes(
            self._annotation, ours, listed, self._region, self.seed, self.note_on_control
        )
        if others is None:
            self.note("the annotation has no other genes, so there is no control")
        elif len(listed) < _FEW_GENES:
            self.note(
                "against the other genes, a real motif in so few may not be significant; try --control none"
            )
        return others

    def _given_control(self, file: InputFile, listed: list[ListedGene]) -> Wanted | None:
        """A list is often of all the genes that are expressed, and so has the input's too."""
        theirs = self._genes(file, self.note_on_control, is_control=True)
        if theirs is None:
            return (
                self._wanted(file, None, self.note_on_control) if is_interval_file(file) else None
            )
        ours = {it.gene for it in listed}
        others = [it for it in theirs if it.gene not in ours]
        if not others:
            raise InputError(
                f"every gene of {name_of(file)} is in the input too; a control needs others"
            )
        if shared := len(theirs) - len(others):
            self.note_on_control(f"left out {counted(shared, 'gene')} of the input")
        others.sort(key=lambda it: it.gene.line)  # so that the list's order does not matter
        return self._wanted(file, others, self.note_on_control)

    @cached_property
    def _region(self) -> GeneRegion:
        kind = one_of("the region", self.given["region"] or PROMOTER, PROMOTER, UTR)
        upstream = self._letters("upstream", gene_regions.USUAL_UPSTREAM)
        downstream = self._letters("downstream", gene_regions.USUAL_DOWNSTREAM)
        if kind == UTR and (self.given["upstream"], self.given["downstream"]) != (None, None):
            raise InputError(
                "--upstream and --downstream are for promoters; leave them out for 3' UTRs"
            )
        if not upstream + downstream:
            raise InputError("the promoters would be empty; raise --upstream or --downstream")
        return GeneRegion(kind, upstream, downstream)

    def _letters(self, name: str, usual: int) -> int:
        given = self.given[name]
        return (
            usual
            if given is None
            else whole_number(f"--{name}", given, 0, MAX_SEARCHED_RECORD // 2)
        )

    @cached_property
    def _annotation(self) -> Annotation | None:
        path = self.given["annotation"]
        return None if path is None else read_annotation(path, with_utrs=self._region.kind == UTR)

    def _genes(
        self, file: InputFile, note: Note, is_control: bool = False
    ) -> list[ListedGene] | None:
        """None if the file is not a list of genes."""
        if self._annotation is None:
            return None
        if first_text(file).lstrip().startswith((b">", b"@", b"LOCUS")) and not is_interval_file(
            file
        ):
            if is_control:
                return None
            raise InputError(
                f"{name_of(file)} holds sequences; leave out --genome and --annotation"
            )
        table = GeneTable(file, self._annotation)
        if table.holds_intervals(note):
            return None
        listed = table.genes(note)
        if not is_control and self.given.get("scores") is None:  # those two want all the genes
            table.note_unfiltered(note)
        if self.sample:
            note(self.sample.description(len(listed), "gene"))
            listed = [listed[at] for at in self.sample.of_count(len(listed))]
        return listed

    def _wanted(self, file: InputFile, listed: list[ListedGene] | None, note: Note) -> Wanted:
        if listed and self._annotation:
            return gene_regions.wanted_genes(self._annotation, listed, self._region, note)
        width = self.given["width"]
        if width is not None:
            width = whole_number("--width", width, 1, MAX_SEARCHED_RECORD)
        return wanted_intervals(file, note, width, self.count_from, self.sample)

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
            origin.start + length - gene.end if gene.reverse else gene.start - origin.start
            for gene, origin, length in places
        ]
        return Regions(
            records,
            names,
            [gene.symbol for gene in genes],
            [gene.id for gene in genes],
            tss_offsets=tss_offsets if self._region.kind == PROMOTER else None,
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
