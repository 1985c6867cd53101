"""Which columns of a file of intervals hold what, from its headings or else from its rows."""

import re
from typing import NamedTuple

from gpumotif.formats.tables.cells import Row, cell_at
from gpumotif.formats.tables.headings import first_headed, plain
from gpumotif.formats.tables.numbers import is_number, whole

REGION = re.compile(r"(\S+):(\d[\d,]*)(?:-|\.\.|\u2013)(\d[\d,]*)(?:\(([-+.])\)|:([-+.*]))?")
# As Signac names peaks. Only a cell that begins a row is read so.
_DASHED_REGION = re.compile(r"([^\s:]+)-(\d{1,12})-(\d{1,12})()()")
NO_STRAND = (".", "*", "?", "")
# Whether each sign means the reverse strand.
STRANDS = {"+": False, "-": True, "\u2212": True, **dict.fromkeys(NO_STRAND, False)}

_NAMES = {
    "chromosome": "seqnames seqname chrom chr chromosome chromosomename chromosomescaffoldname seqid "
    "contig scaffold",
    "start": "start chromstart peakstart startposition startbp genestartbp txstart begin",
    "end": "end chromend peakend endposition endbp geneendbp txend stop",
    "strand": "strand",
    "size": "width length",
}
# The first of these that a table has.
_SIGNALS = "signalvalue foldenrichment normalizedtagcount peakscore signal score pileup tags"
_LABELS = "name peakid peakname id"
_HOMER_COMMAND = re.compile(r"\(\s*cmd\s*=.*", re.I)  # which its tools add to the first heading


class IntervalLayout(NamedTuple):
    name: str
    first_base: int | None  # None where the file cannot tell
    chromosome: int = 0
    start: int | None = 1  # None where the chromosome's cell has all of chr:start-end
    end: int = 2
    strand: int | None = None
    summit: int | None = None
    summit_kind: str = "offset"  # from the start; or a "position", or a "region"
    blocks: int | None = None  # the first of their count, sizes and starts
    zero_is_plus: bool = False  # HOMER's strands are 0 and 1
    has_escapes: bool = False  # GFF3 writes # as %23
    summit_counts_from: int = 0  # of an offset
    label: int | None = None
    signal: int | None = None


_GFF = IntervalLayout("GFF or GTF", 1, 0, 3, 4, 6, has_escapes=True, signal=5)
PICARD = IntervalLayout("Picard's interval list", 1, strand=3)


def region_in(cell: str) -> re.Match[str] | None:
    """Its groups are the chromosome, the start, the end, and the strand in one of two notations."""
    dashed = _DASHED_REGION.fullmatch(cell)
    is_date = dashed and dashed[1].isdecimal() and len(dashed[2]) <= 2 and len(dashed[3]) <= 4
    return REGION.fullmatch(cell) or (None if is_date else dashed)


def of_headings(headings: Row, rows: list[Row], file_name: str) -> IntervalLayout | None:
    """None if they do not name the columns."""
    unsigned = [_HOMER_COMMAND.sub("", heading) for heading in headings]
    names = list(map(plain, unsigned))
    is_start_a_number = (
        whole(rows[0][min(_column(names, "start") or 0, len(rows[0]) - 1)]) is not None
    )
    if len(names) == len(rows[0]) - 1 and (names[0] == "seqnames" or not is_start_a_number):
        names.insert(0, "")  # R gives its row names no heading
    chromosome, start, end, strand, size = (_column(names, role) for role in _NAMES)
    if chromosome is None or start is None or end is None:
        return None
    names = _with_bed_headings(names, rows)
    # After the place, a gene's id is that of the nearest gene, which many peaks share.
    label = _first_of(names, _LABELS if "geneid" in names[chromosome:] else f"{_LABELS} geneid")
    signal = _first_that_varies(rows, [names.index(it) for it in _SIGNALS.split() if it in names])
    table = IntervalLayout("a table", None, chromosome, start, end, strand)._replace(
        label=label, signal=signal
    )
    table = _with_summit(table, names, rows)

    # What the rows show goes before what the headings suggest.
    first_base = _base_by_size(rows, start, end, size)
    maker = _of_a_tool(table, names, is_signed_by_homer=unsigned != headings)
    if maker and first_base != 0:
        return maker
    if first_base is not None:
        return table._replace(first_base=first_base)
    if (chromosome, start, end) == (0, 1, 2):
        bed = _of_bed(rows, file_name)
        if table.summit:
            bed = bed._replace(summit=table.summit, summit_kind=table.summit_kind)
        return bed._replace(strand=strand or bed.strand, label=label, signal=signal)
    if (chromosome, start, end) == (0, 3, 4) and is_gff(rows[0]):
        return _GFF
    return table._replace(first_base=0 if names[start] in ("chromstart", "txstart") else None)


def _with_bed_headings(names: list[str], rows: list[Row]) -> list[str]:
    """ChIPseeker keeps the further columns of a peak file under R's own headings, V4 and on."""
    further = [f"v{number}" for number in range(4, 11)]
    known = {"v4": "name", "v5": "score"}
    if set(further) <= set(names):
        bounds = [_column(names, role) or 0 for role in ("chromosome", "start", "end")]
        columns = [*bounds, *map(names.index, further)]
        if _are_peaks([[cell_at(row, at) for at in columns] for row in rows]):
            known |= {"v7": "signalvalue", "v10": "peak"}
    return [known.get(it, it) for it in names]


def _first_that_varies(rows: list[Row], columns: list[int]) -> int | None:
    """Some peak callers fill the signal's column with zeros, and give the strength as the score."""
    varying = (at for at in columns if len(set(_cells(rows, at))) > 1)
    return next(varying, columns[0] if columns else None)


def _of_a_tool(
    table: IntervalLayout, names: list[str], is_signed_by_homer: bool
) -> IntervalLayout | None:
    """The tools that count from 1, each known by a run of its headings in their own order."""
    table, from_chromosome = table._replace(first_base=1), names[table.chromosome :]
    bounds = from_chromosome[:3]
    if names[:6] == ["chr", "start", "end", "length", "summit", "tags"]:
        return table._replace(
            name="MACS 1's table", summit=4, summit_kind="offset", summit_counts_from=1
        )
    if is_signed_by_homer or names[:4] == ["peakid", "chr", "start", "end"]:
        return table._replace(name="HOMER's peaks", zero_is_plus=True)
    if names[:4] == ["geneid", "chr", "start", "end"]:
        return table._replace(name="an SAF table")
    if bounds == ["chr", "start", "end"]:
        if "abssummit" in from_chromosome[3:5]:
            return table._replace(name="MACS's table")
        if from_chromosome[3:4] == ["conc"] and {"fold", "fdr"} <= set(names):
            return table._replace(name="DiffBind's table")
    if bounds[0] == "seqnames" and (names[table.start or 0], names[table.end]) == ("start", "end"):
        return table._replace(name="a table from R")
    is_biomart = bounds[0] in ("chromosomescaffoldname", "chromosomename")
    if is_biomart and names[table.start or 0] in ("genestartbp", "startposition"):
        return table._replace(name="BioMart's table")
    return None


def _with_summit(table: IntervalLayout, names: list[str], rows: list[Row]) -> IntervalLayout:
    if "abssummit" in names:
        return table._replace(summit=names.index("abssummit"), summit_kind="position")
    if {"peak", "signalvalue"} <= set(names):  # narrowPeak's
        return table._replace(summit=names.index("peak"), summit_kind="offset")
    if "summit" not in names:
        return table
    summit = names.index("summit")
    return table._replace(summit=summit, summit_kind=_summit_kind(table, rows, summit))


def _column(names: list[str], role: str) -> int | None:
    return _first_of(names, _NAMES[role])


def _first_of(names: list[str], wanted: str) -> int | None:
    return first_headed(names, wanted.split())


def _cells(rows: list[Row], column: int) -> list[str]:
    return [row[column] for row in rows if len(row) > column]


def _summit_kind(table: IntervalLayout, rows: list[Row], column: int) -> str:
    starts, summits = (map(whole, _cells(rows, at)) for at in (table.start or 0, column))
    is_within = (
        (summit or 0) >= (start or 0) for start, summit in zip(starts, summits, strict=False)
    )
    return "position" if all(is_within) else "offset"


def _base_by_size(rows: list[Row], start: int, end: int, size: int | None) -> int | None:
    """A column of lengths tells whether both ends are included."""
    if size is None:
        return None
    numbers = (
        [whole(row[at]) or 0 for at in (start, end, size)]
        for row in rows
        if len(row) > max(start, end, size)
    )
    excess = {length - (last - first) for first, last, length in numbers}
    return excess.pop() if excess in ({0}, {1}) else None


def of_rows(rows: list[Row], file_name: str) -> IntervalLayout | None:
    """None if the first is no interval."""
    first = [*rows[0], *[""] * 8]
    is_whole = [whole(cell) is not None for cell in first[:5]]
    is_homer = (
        is_whole[2] and is_whole[3] and first[4] in ("+", "-", "0", "1")
    )  # its ids have dashes
    is_region = REGION.fullmatch(first[0]) or (region_in(first[0]) and not is_homer)
    if is_region and not (is_whole[1] and is_whole[2]):
        strand = 1 if first[1] in ("+", "-") else None
        return IntervalLayout("a list of regions", 1, start=None, strand=strand)
    if is_gff(rows[0]):
        return _GFF
    has_widths = _base_by_size(rows, 1, 2, 3) == 1
    if is_whole[1] and is_whole[2] and has_widths and first[4] in ("+", "-", "*"):
        return IntervalLayout("a table from R", 1, strand=4)
    # "peak1 2 256 355 +" is on chromosome 2, though it could be BED with a number for a name.
    is_peak_id = not (is_whole[0] or first[0].lower().startswith("chr"))
    has_strand_early = first[4] in ("+", "-") and first[5] not in ("+", "-", ".")
    is_chromosome = not is_whole[1] or (len(first[1]) < 3 and is_peak_id and has_strand_early)
    if is_whole[2] and is_whole[3] and is_chromosome and first[4] in ("+", "-", "0", "1"):
        return IntervalLayout("HOMER's peaks", 1, 1, 2, 3, 4, zero_is_plus=True, label=0, signal=5)
    return _of_bed(rows, file_name) if is_number(first[1]) and is_number(first[2]) else None


def is_gff(row: Row) -> bool:
    """Its type, start, end and strand are in columns 3, 4, 5 and 7."""
    if len(row) < 7 or not row[6] or row[6] not in STRANDS:
        return False
    return whole(row[2]) is None and whole(row[3]) is not None and whole(row[4]) is not None


def _of_bed(rows: list[Row], file_name: str) -> IntervalLayout:
    """`file_name` may have a track line's type too."""
    strand = next((at for at in (5, 4, 3) if _are_strands(_cells(rows, at), at)), None)
    first = rows[0]
    is_numbered = _cells(rows, 3) == [str(number) for number in range(1, len(rows) + 1)]
    is_bedgraph = len(first) == 4 and is_number(first[3]) and not is_numbered
    bed = IntervalLayout("BED", 0, strand=strand, label=3, signal=3 if is_bedgraph else 4)
    if len(first) >= 6 and REGION.fullmatch(first[5]) and is_number(first[3]):
        return IntervalLayout("SEACR's peaks", 0, summit=5, summit_kind="region", signal=3)
    if len(first) >= 12 and _has_blocks(rows):
        has_statistics = len(first) == 15 and all(map(is_number, first[12:]))
        if has_statistics or "gappedpeak" in file_name.lower():
            return _with_signal(
                bed._replace(name="gappedPeak"), rows, 12
            )  # its blocks are not exons
        return bed._replace(name="BED12", blocks=9)
    if len(first) >= 10 and (
        re.search("narrowpeak|regionpeak", file_name.lower()) or _are_peaks(rows)
    ):
        return _with_signal(bed._replace(name="narrowPeak", summit=9), rows, 6)
    if (
        len(first) == 9
        and all(map(is_number, first[6:]))
        and not all(_has_thick_part(row) for row in rows if len(row) == 9)
    ):
        return _with_signal(bed, rows, 6)  # broadPeak
    return bed


def _with_signal(peaks: IntervalLayout, rows: list[Row], usual: int) -> IntervalLayout:
    if _first_that_varies(rows, [usual, 4]) == usual:
        return peaks._replace(signal=usual)
    return peaks._replace(name=f"{peaks.name} with its signal in column 5", signal=4)


def _are_strands(cells: list[str], column: int) -> bool:
    """BED's own column may have a slip, which is then reported."""
    signs = [cell in STRANDS for cell in cells]
    if column == 5:
        return 2 * sum(signs) >= len(signs) and any(
            cell in ("+", "-", ".", "\u2212") for cell in cells
        )
    return all(signs) and bool({"+", "-", "\u2212"} & set(cells))


def _has_blocks(rows: list[Row]) -> bool:
    """The first block starts at 0; and some feature has a list of them, or each is one whole block."""
    full = [row for row in rows if len(row) > 11]
    if not all(whole(row[11].partition(",")[0]) == 0 for row in full):
        return False
    has_list = any(
        "," in row[11] and whole(row[9]) == len(row[11].rstrip(",").split(",")) for row in full
    )
    return has_list or all((whole(row[9]), whole(row[10])) == (1, _size(row)) for row in full)


def _size(row: Row) -> int:
    return (whole(row[2]) or 0) - (whole(row[1]) or 0)


def _has_thick_part(row: Row) -> bool:
    """BED's own columns 7 and 8: two places within the feature, or 0 and 0."""
    start, end, thick_start, thick_end = (whole(row[at]) for at in (1, 2, 6, 7))
    if start is None or end is None or thick_start is None or thick_end is None:
        return False
    return start <= thick_start <= thick_end <= end or thick_start == thick_end == 0


def _are_peaks(rows: list[Row]) -> bool:
    """Three statistics, which unlike read counts are not all whole, and then a place in the peak."""
    full = [row for row in rows if len(row) >= 10]
    statistics = [cell for row in full for cell in row[6:9]]
    if not all(map(is_number, statistics)) or not all(row[5] in STRANDS for row in full):
        return False
    if all(map(_has_thick_part, full)):
        return False
    places = [(whole(row[9]), _size(row)) for row in full if row[9] != "-1"]
    are_inside = all(summit is not None and summit <= size for summit, size in places)
    are_counts = len(places) == len(full) and all(whole(cell) is not None for cell in statistics)
    return are_inside and not are_counts
