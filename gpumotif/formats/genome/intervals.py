"""Sequences that know where in a genome they lie: cut out by intervals, or named for their places."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from gpumotif.formats.genome import genomes
from gpumotif.formats.genome.interval_files import Interval, read_interval_file
from gpumotif.formats.genome.interval_layouts import IntervalLayout, region_in
from gpumotif.formats.genome.tiles import Tile, TileSample
from gpumotif.formats.sequences import gather
from gpumotif.formats.sequences.collector import TAKE_A_SAMPLE
from gpumotif.formats.sequences.letters import Letters
from gpumotif.formats.sequences.records import Piece
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.formats.tables import numbers
from gpumotif.formats.text.input_file import FilePath, name_of
from gpumotif.formats.text.lines import error_at
from gpumotif.model.errors import InputError
from gpumotif.model.genes import Annotation
from gpumotif.model.limits import MAX_LETTERS
from gpumotif.model.origins import AnyOrigin, Origin, origin_of_blocks
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted, shown

_ID_ENDINGS = re.compile(r"(/rc|\(\))?(_\d+)?$")  # the number is that of a repeated id
_COMPLEMENT = bytes.maketrans(b"ACGTUacgtu", b"TGCAAtgcaa")
# More intervals than both of these off the genome mean that it is the wrong one.
_FEW = 3
_SMALL_SHARE = 0.1


class Wanted(NamedTuple):
    """The intervals of one file, and the blocks of the genome that each stands for."""

    name: str  # of the file that their lines are in
    intervals: list[Interval]
    windows: list[list[range]]
    description: str
    note: Note

    def sizes(self) -> list[int]:
        return [sum(map(len, blocks)) for blocks in self.windows]


class CutOut(NamedTuple):
    sequences: Sequences
    intervals: list[Interval]  # [sequence] less those that the genome does not have


def wanted_intervals(
    path: FilePath,
    note: Note,
    width: int | None,
    count_from: int | None,
    sample: RecordSample | None,
) -> Wanted:
    """With a `width`, each interval becomes a window around its summit or centre."""
    name = name_of(path)
    layout, intervals = read_interval_file(path, count_from, sample, note)
    windows = [_window(interval, width) for interval in intervals]
    if max(sum(map(len, blocks)) for blocks in windows) <= 1:
        raise InputError(
            f"the intervals of {name} are single bases; pass --width to take a window around each"
        )
    return Wanted(name, intervals, windows, _description(layout, intervals, width), note)


def cut_out(
    wanted: Sequence[Wanted],
    genome: FilePath,
    alphabet: str,
    mask_lowercase: bool,
    tile_sample: TileSample | None = None,
    annotation: Annotation | None = None,
) -> tuple[list[CutOut], list[Tile]]:
    """Return the sequences of each file, and any sample of the genome, from one reading of it."""
    for one in wanted:
        if sum(one.sizes()) > MAX_LETTERS:
            raise InputError(
                f"{one.name} is past the limit of {MAX_LETTERS:,} letters; {TAKE_A_SAMPLE}"
            )
    stretches = [
        (interval.chromosome, block)
        for one in wanted
        for interval, blocks in zip(one.intervals, one.windows, strict=True)
        for block in blocks
    ]
    letters = Letters(name_of(genome))
    cuts = genomes.cut(genome, stretches, letters, wanted[0].note, tile_sample)
    if annotation:
        _refuse_another_annotation(annotation, cuts, letters.name)
    alphabet = "dna" if alphabet == "auto" else alphabet
    stretch_numbers = itertools.count()
    sets = []
    for one in wanted:
        # The other genes, as a control, may well lie on scaffolds that the genome lacks.
        if one is wanted[0] or not annotation or one.name != annotation.name:
            _refuse_another_assembly(one.name, one.intervals, cuts)
        one.note(one.description)
        pieces, origins, intervals = _cut_out(one, cuts, stretch_numbers)
        sequences = gather(
            letters, iter(pieces), one.note, alphabet, mask_lowercase, keeps_headers=True
        )
        sets.append(CutOut(replace(sequences, origins=origins), intervals))
    return sets, cuts.tiles


def _cut_out(
    wanted: Wanted, cuts: genomes.Cuts, stretch_numbers: Iterator[int]
) -> tuple[list[Piece], list[AnyOrigin], list[Interval]]:
    """`stretch_numbers` are those that its blocks have among all the stretches that were cut."""
    pieces = []
    origins = []
    intervals = []
    events = Counter[str]()
    for interval, blocks in zip(wanted.intervals, wanted.windows, strict=True):
        size = sum(map(len, blocks))
        chromosome = cuts.chromosome_for(interval.chromosome)
        parts = [cuts.texts[chromosome or "", next(stretch_numbers)] for _ in blocks]
        if chromosome is None or (size and not any(parts) and _is_past_the_end(interval, cuts)):
            events["unplaced" if chromosome is None else "beyond"] += 1
            continue
        starts = (min(max(block.start, 0), cuts.lengths[chromosome]) for block in blocks)
        kept = [range(at, at + len(part)) for at, part in zip(starts, parts, strict=True)]
        kept = [block for block in kept if block] or kept[:1]
        text = b"".join(parts)
        label = f"{chromosome}:{kept[0].start}-{kept[-1].stop}{'(-)' * interval.reverse}"
        text = text[::-1].translate(_COMPLEMENT) if interval.reverse else text
        header = " ".join("_".join(it.split()) for it in (interval.label or label, interval.signal))
        pieces.append(Piece(label, text, interval.line, header.encode(errors="replace")))
        origins.append(origin_of_blocks(chromosome, kept, interval.reverse))
        intervals.append(interval)
        events.update(renamed=chromosome != interval.chromosome, clipped=len(text) < size)
    _report(events, wanted.note)
    return pieces, origins, intervals


def _is_past_the_end(interval: Interval, cuts: genomes.Cuts) -> bool:
    """A gene at the very end of a chromosome is not, though its promoter is."""
    return interval.blocks[-1].stop > cuts.lengths[cuts.chromosome_for(interval.chromosome) or ""]


def _window(interval: Interval, width: int | None) -> list[range]:
    blocks = interval.blocks
    if width is None:
        return blocks
    if len(blocks) == 1:
        start = interval.focus - width // 2
        return [range(start, start + width)]
    skip = sum(map(len, blocks)) // 2 - width // 2
    kept = []
    for block in blocks:
        kept.append(block[max(skip, 0) : max(skip + width, 0)])
        skip -= len(block)
    return [block for block in kept if block] or [blocks[0]]


def _description(layout: IntervalLayout, intervals: list[Interval], width: int | None) -> str:
    text = f"read {counted(len(intervals), 'interval')} as {layout.name}"
    text += f", whose starts count from {layout.first_base}"
    if spliced := sum(len(one.blocks) > 1 for one in intervals):
        text += f"; joined the blocks of {spliced:,}"
    if width is None:
        return text
    summits = sum(one.summit is not None for one in intervals)
    if 0 < summits < len(intervals):
        return (
            f"{text}; the windows are around {counted(summits, 'summit')}, and otherwise midpoints"
        )
    return f"{text}; the windows are around their {'summits' if summits else 'midpoints'}"


def _refuse_another_assembly(name: str, intervals: list[Interval], cuts: genomes.Cuts) -> None:
    def is_off(interval: Interval) -> bool:
        chromosome = cuts.chromosome_for(interval.chromosome)
        return chromosome is None or interval.blocks[-1].stop > cuts.lengths[chromosome]

    off = list(filter(is_off, intervals))
    if len(off) <= max(_FEW, _SMALL_SHARE * len(intervals)) and 2 * len(off) <= len(intervals):
        return
    if chromosome := cuts.chromosome_for(off[0].chromosome):
        problem = f"the interval ends past the {cuts.lengths[chromosome]:,} letters of {shown(chromosome)}"
    else:
        problem = f"the genome has no sequence {shown(off[0].chromosome)}"
    share = f"{len(off):,} of {len(intervals):,} intervals are off the genome"
    mend = "check that it is the right assembly"
    if not chromosome and len({it.chromosome for it in off}) == len(intervals) > 1:
        mend += "; a table of genes needs --annotation"  # its counts have passed for positions
    raise error_at(name, off[0].line, f"{problem}, and {share}; {mend}")


def _refuse_another_annotation(annotation: Annotation, cuts: genomes.Cuts, genome: str) -> None:
    """Two assemblies have the same chromosomes, so the only sign is genes that lie past their ends."""
    chromosomes = {name: cuts.chromosome_for(name) for name in annotation.genes_on}
    lengths = {name: cuts.lengths[found] for name, found in chromosomes.items() if found}
    if not lengths:
        theirs = next((name for name in cuts.lengths if name), "")
        raise InputError(
            f"{annotation.name} has genes on {shown(annotation.genes[0].chromosome)} and the like, and {genome} "
            f"has sequences such as {shown(theirs)}; take both from one assembly and one source"
        )
    beyond = [it for it in annotation.genes if it.start >= lengths.get(it.chromosome, it.end)]
    if len(beyond) > _FEW:
        first = beyond[0]
        raise InputError(
            f"{counted(len(beyond), 'gene')} of {annotation.name} lie past the ends of the chromosomes in {genome}, "
            f"such as {shown(first.symbol)} on {shown(first.chromosome)}; check that both are of one assembly"
        )


def _report(events: Counter[str], note: Note) -> None:
    messages = {
        "renamed": "matched {} to the genome by adding or dropping 'chr'; sites use the genome's names",
        "unplaced": "skipped {} on sequences that the genome does not have",
        "beyond": "skipped {} past the end of a chromosome; check that it is the right assembly",
        "clipped": "clipped {} at the end of a chromosome",
    }
    for event, message in messages.items():
        if events[event]:
            note(message.format(counted(events[event], "interval")))


def placed_by_ids(sequences: Sequences, count_from: int) -> Sequences:
    """From ids such as chr1:250-350(-), perhaps after `name::`, as bedtools and samtools write them."""
    origins: list[AnyOrigin] = []
    for name, length in zip(sequences.ids, sequences.lengths.tolist(), strict=True):
        place = name.rpartition("::")[2]
        region = region_in(_ID_ENDINGS.sub("", place))
        first, last = (numbers.whole(region[at]) if region else None for at in (2, 3))
        if region is None or first is None or last is None:
            raise InputError(f"the id {shown(name)} is not chr:start-end; leave out --count-from")
        if last - first + count_from != length or first < count_from:
            fits_the_other = last - first + 1 - count_from == length
            mend = (
                f"pass --count-from {1 - count_from}"
                if fits_the_other
                else "leave out --count-from"
            )
            size = counted(length, "letter")
            raise InputError(f"{shown(name)} has {size}, which does not fit its id; {mend}")
        reverse = "-" in (region[4], region[5]) or "/rc" in place
        origins.append(Origin(region[1], first - count_from, reverse))
    return replace(sequences, origins=origins)
