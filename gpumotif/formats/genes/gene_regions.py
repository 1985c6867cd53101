"""The promoters or 3' UTRs of some genes, as intervals to cut out; and those of the other genes as a control."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Sequence

from gpumotif.formats.genes.lists import ListedGene
from gpumotif.formats.genome.interval_files import Interval
from gpumotif.formats.genome.intervals import Wanted
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.model.errors import InputError
from gpumotif.model.genes import Annotation, Gene, GeneRegion
from gpumotif.model.wording import Note, counted

# More of a control would add time, and next to no power.
_CONTROL_GENES = 10_000
_CONTROLS_PER_GENE = 4
_CONTROL_LETTERS = 50_000_000
_COMMON_BIOTYPE = 0.1  # of the list


def wanted_genes(
    annotation: Annotation, listed: Sequence[ListedGene], region: GeneRegion, note: Note
) -> Wanted:
    with_region = [it for it in listed if region.blocks(it.gene)]
    if not with_region:
        raise InputError(
            f"{annotation.name} gives none of the genes a 3' UTR; it needs UTRs, or exons and coding regions"
        )
    if without := len(listed) - len(with_region):
        note(f"left out {counted(without, 'gene')} with no 3' UTR")
    return _wanted(annotation, with_region, region, f"took their {region}", note)


def other_genes(
    annotation: Annotation,
    listed: Sequence[ListedGene],
    region: GeneRegion,
    seed: int,
    note: Note,
) -> Wanted | None:
    """If any is left. They are of the same biotypes, since a pseudogene's promoter is unlike a coding gene's."""
    biotypes = Counter(it.gene.biotype for it in listed)
    common = {name for name, count in biotypes.items() if count >= _COMMON_BIOTYPE * len(listed)}
    taken = _Covered([it.gene for it in listed], region)
    own = {it.gene for it in listed}
    distinct: dict[tuple[str, tuple[range, ...]], Gene] = {}
    for gene in annotation.genes:
        blocks = region.blocks(gene)
        is_like = gene.biotype in (common or biotypes) and gene not in own
        if is_like and blocks and not any(taken.overlaps(gene.chromosome, it) for it in blocks):
            distinct.setdefault((gene.chromosome, tuple(blocks)), gene)
    if not distinct:
        return None
    others = list(distinct.values())
    mean = sum(len(block) for _, blocks in distinct for block in blocks) / len(distinct)
    affordable = max(int(_CONTROL_LETTERS / mean), 1)
    sample = RecordSample(
        min(max(_CONTROL_GENES, _CONTROLS_PER_GENE * len(listed)), affordable), seed
    )
    chosen = [ListedGene(others[at].symbol, others[at]) for at in sample.of_count(len(others))]
    part = f"a random {len(chosen):,} of " if len(chosen) < len(others) else ""
    kinds = " of like biotypes" if any(it.biotype not in common for it in annotation.genes) else ""
    whole = counted(len(others), "other gene")
    description = f"the same regions of {part}{whole}{kinds}; --control none drops it"
    return _wanted(annotation, chosen, region, description, note)


def _wanted(
    annotation: Annotation,
    listed: Sequence[ListedGene],
    region: GeneRegion,
    description: str,
    note: Note,
) -> Wanted:
    intervals = [
        Interval(
            gene.line, gene.chromosome, [range(gene.start, gene.end)], gene.reverse, gene.tss, name
        )
        for name, gene in listed
    ]
    return Wanted(
        annotation.name, intervals, [region.blocks(it.gene) for it in listed], description, note
    )


class _Covered:
    """The letters of some genes' regions, as merged runs."""

    def __init__(self, genes: Sequence[Gene], region: GeneRegion) -> None:
        self._starts: dict[str, list[int]] = defaultdict(list)
        self._stops: dict[str, list[int]] = defaultdict(list)
        for chromosome, start, stop in sorted(
            (it.chromosome, block.start, block.stop) for it in genes for block in region.blocks(it)
        ):
            stops = self._stops[chromosome]
            if stops and start <= stops[-1]:
                stops[-1] = max(stops[-1], stop)
            else:
                self._starts[chromosome].append(start)
                stops.append(stop)

    def overlaps(self, chromosome: str, block: range) -> bool:
        ended = bisect.bisect_right(self._stops[chromosome], block.start)
        return ended < bisect.bisect_left(self._starts[chromosome], block.stop)
