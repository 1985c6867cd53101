"""Lists of sites: BED, and FIMO's TSV."""

import re
from collections import defaultdict
from collections.abc import Iterator

from gpumotif.formats.text.input_file import FilePath, name_of
from gpumotif.formats.text.lines import (
    Block,
    Limit,
    content_lines,
    error_at,
    first_text,
    read_lines,
)
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES
from gpumotif.model.matrix import ListedSite
from gpumotif.model.wording import log, shown

_LIMIT = Limit(MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES)
_NOT_DATA = re.compile(r"#|(track|browser)(\s|$)|[\s,;]*$")
# Unlike a row of a matrix, it has a name that is no base or number, or else a word after the end.
_BED_LINE = re.compile(
    r"""(?!>|[ACGTU]\s|\d+\s)\S*[^\s\d.]\S*\s+\d+\s+\d+(\s|$)"""
    r"""|[^>\s]+\t\d+\t\d+($|\t\.|\t[^\t]*[^\d.\t])"""
)
_WHOLE = re.compile(r"\d{1,15}", re.ASCII)


def _bed_sites(
    name: str, lines: list[tuple[int, str]], by_box: bool
) -> Iterator[tuple[str, ListedSite]]:
    has_data = False
    title = None
    for number, line in lines:
        if _NOT_DATA.match(line):
            continue
        fields = [
            field.strip().strip('"')
            for field in (line.split("\t") if "\t" in line else line.split())
        ]
        chromosome, start, end, label, _, strand = [*fields, *[""] * 5][:6]
        if not (_WHOLE.fullmatch(start) and _WHOLE.fullmatch(end)):
            if (
                not has_data
                and not re.match(r"[-+]?\d", start)
                and not re.match(r"[-+]?\d", end)
                and number < 10
            ):
                title = title or (number, line)
                continue  # a title, or the names of the columns
            raise _not_bed(name, number, line)
        if int(end) < int(start):
            raise error_at(
                name,
                number,
                f"the end ({end}) is before the start ({start}); swap them, and put - in column 6",
            )
        has_data = True
        spans = [(int(start), int(end))]
        if by_box and len(fields) >= 12:
            spans = _blocks(name, number, int(start), fields[10:12])
        is_reverse = strand in ("-", "\u2212")
        for first, stop in spans:
            yield "" if label == "." else label, ListedSite(chromosome, first, stop, is_reverse)

    if title and not has_data:
        raise _not_bed(name, *title)


def _not_bed(name: str, number: int, line: str) -> InputError:
    expected = "BED's sequence, start and end, in whole numbers and with tabs between them"
    return error_at(name, number, f"expected {expected}, not {shown(line)}")


def is_site_file(path: FilePath) -> bool:
    """Whether it begins as BED or FIMO's TSV does."""
    for number, line in content_lines(iter([Block(first_text(path), 1)])):
        if _is_fimo_header(line) or _BED_LINE.match(line):
            return True
        if number > 10 or re.match(r">|MEME version|\*\*\*|P[0O]\s|(AC|ID)\s", line):
            break
    return False


def read_sites(path: FilePath, by_box: bool = False) -> dict[str, list[ListedSite]]:
    """By motif, in the file's order or as m1, m2 and so on. With `by_box`, each block of a BED12 line is a site."""
    name = name_of(path)
    lines = list(read_lines(path, _LIMIT))
    sites = defaultdict(list)
    header = next(
        (index for index, (_, line) in enumerate(lines[:10]) if _is_fimo_header(line)), None
    )
    if header is not None:
        if by_box:
            log.warning(
                f"{name} does not say where a site's boxes are, so its gaps count; sites.bed does"
            )
        for motif, site in _fimo_sites(name, lines[header:]):
            sites[motif].append(site)
        return sites
    for motif, site in _bed_sites(name, lines, by_box):
        sites[motif].append(site)
    if all(re.fullmatch(r"m\d{1,9}", motif) for motif in sites):  # ours are sorted by place
        return {motif: sites[motif] for motif in sorted(sites, key=lambda it: int(it[1:]))}
    return sites


def _headings(line: str) -> list[str]:
    return [heading.strip('"# ').replace(" ", "_").lower() for heading in line.split("\t")]


def _is_fimo_header(line: str) -> bool:
    return {"sequence_name", "start", "stop"} <= set(_headings(line))


def _fimo_sites(name: str, lines: list[tuple[int, str]]) -> Iterator[tuple[str, ListedSite]]:
    headings = _headings(lines[0][1])
    for number, line in lines[1:]:
        if _NOT_DATA.match(line):
            continue
        cells = [
            re.sub(r"""^"(.*)"$|^'(?=[-=+@"])""", r"\1", cell.strip()) for cell in line.split("\t")
        ]
        row = defaultdict(str, zip(headings, cells, strict=False))
        if not (
            row["sequence_name"]
            and _WHOLE.fullmatch(row["start"])
            and _WHOLE.fullmatch(row["stop"])
            and 0 < int(row["start"]) <= int(row["stop"])
        ):
            raise error_at(
                name,
                number,
                "expected FIMO's tab-separated columns, with a sequence and 1 <= start <= stop, not "
                f"{shown(line)}",
            )
        yield (
            row["motif_id"] or row["pattern_name"],
            ListedSite(
                row["sequence_name"],
                int(row["start"]) - 1,
                int(row["stop"]),
                row["strand"] == "-",
                row["matched_sequence"],
            ),
        )


def _blocks(name: str, line: int, start: int, fields: list[str]) -> list[tuple[int, int]]:
    sizes, offsets = (field.rstrip(",").split(",") for field in fields)
    if len(sizes) != len(offsets) or not all(map(_WHOLE.fullmatch, sizes + offsets)):
        fault = "the sizes and starts of the blocks must be two equally long lists of numbers"
        raise error_at(name, line, fault)
    firsts = [start + int(offset) for offset in offsets]
    return [(first, first + int(size)) for first, size in zip(firsts, sizes, strict=True)]
