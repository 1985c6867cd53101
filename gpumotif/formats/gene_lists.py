"""Lists of genes as people save them: one a line or all in a row, under a heading, or in a table."""

import re
from functools import cached_property
from typing import NamedTuple

from gpumotif.formats import cells
from gpumotif.formats.genomes import spellings
from gpumotif.formats.input_file import FilePath, name_of, opened
from gpumotif.formats.interval_layouts import region_in
from gpumotif.formats.text import Limit, read_lines
from gpumotif.model.errors import InputError
from gpumotif.model.genes import Annotation, Gene
from gpumotif.model.limits import MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES
from gpumotif.model.wording import Note, counted, shown

Row = list[str]

_NOT_DATA = re.compile(r'"?(#|```|sep=.$|(track|browser)\s)|[\s,;"]*$')
_HEADING = re.compile(
    r"(?i)(.*[\W_])?(genes?|symbols?|ids?|names?|list|x|v1|orfs?|geneid|ensembl)([\W_].*)?"
)
_ADJUSTED_P = re.compile(r"(?i)p[._ ]?adj|adj\.p\.val|fdr|q[._ ]?val(ue)?")
_MONTH = r"(?:feb|m[aä]r|mrz|apr|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
# What a spreadsheet makes of SEPT2 or MARCH1; last, as its count of days.
_DATE = re.compile(
    rf"(?i)\d\d?[-./ ]+{_MONTH}(?:[-./ ]+\d{{2,4}})?|{_MONTH}[-./ ]\d\d(?:\d\d)?"
    r"|\d{1,4}[-./]\d\d?[-./]\d{2,4}(?:[ T]\d+:.*)?|[34]\d{4}"
)
_SAMPLE = 2_000  # rows that decide which column has the genes
_MOST_TITLES = 6
_WIDEST_TABLE_OF_GENES = 3  # more genes on every line are one list
_NAMES_SHOWN = 10
_WEAK_P = 0.1


class ListedGene(NamedTuple):
    name: str  # as the list has it
    gene: Gene


class GeneTable:
    """The cells of a file that may be a list of genes. The file can still be read as something else."""

    def __init__(self, path: FilePath, annotation: Annotation) -> None:
        self.name = name_of(path)
        self._annotation = annotation
        with opened(path) as file, file.looking_ahead():
            numbered = read_lines(
                file, Limit(MAX_SITE_FILE_BYTES, MAX_SITE_FILE_LINES), keeps_tabs=True
            )
            lines = [line for _, line in numbered if not _NOT_DATA.match(line)]
        typical = lines[len(lines) // 2] if lines else ""
        choices = cells.likely_delimiters(typical)
        delimiter = next((it for it in choices if len(cells.split(typical, it)) > 1), " ")
        self._rows = [
            [cell.strip("'\",; ") for cell in cells.split(line, delimiter)] for line in lines
        ]

    @cached_property
    def _chromosomes(self) -> set[str]:
        return {form for name in self._annotation.genes_on for form in spellings(name)}

    def _has_place(self, row: Row) -> bool:
        positions = sum(cells.whole(cell) is not None for cell in row)
        has_columns = positions >= 2 and not self._chromosomes.isdisjoint(row)
        return has_columns or bool(row and region_in(row[0]))

    def _has_gene(self, row: Row) -> bool:
        return any(not cells.is_number(cell) and self._annotation.named(cell) for cell in row)

    def holds_intervals(self, note: Note) -> bool:
        """Most rows have a place in the genome, and do not begin with a gene."""
        rows = self._rows[:_SAMPLE]
        intervals = [row for row in rows if self._has_place(row) and not self._has_gene(row[:2])]
        if not rows or 2 * len(intervals) < len(rows):
            return False
        if 2 * sum(map(self._has_gene, intervals)) >= len(intervals):
            note(
                f"{self.name} is read as intervals; to search the promoters of its genes, put those first"
            )
        return True

    def genes(self, note: Note) -> list[ListedGene]:
        """Each once, in the list's order."""
        _, names = self._names
        if not names:
            raise InputError(f"{self.name} lists no genes; it should have a name on each line")
        matches = {name: self._annotation.named(name) for name in names}
        missing = [name for name, genes in matches.items() if not genes]
        if len(missing) == len(matches):
            example = self._annotation.genes[0]
            theirs = " or ".join(map(shown, dict.fromkeys([example.symbol, example.id])))
            raise InputError(
                f"no name in {self.name}, such as {shown(names[0])}, is in {self._annotation.name}, whose "
                f"genes are like {theirs}; check the species and the kind of name"
            )
        listed: dict[Gene, str] = {}
        for name, genes in matches.items():
            if genes:
                listed.setdefault(genes[0], name)
        note(f"found {counted(len(listed), 'gene')} of {self.name} in {self._annotation.name}")
        _note_missing(missing, note)
        if repeated := sum(bool(matches[name]) for name in names) - len(listed):
            note(f"{counted(repeated, 'name')} repeated an earlier gene, which counts once")
        if ambiguous := [name for name, genes in matches.items() if len(genes) > 1]:
            note(
                f"took the first of several genes for {_some(ambiguous)}; ids would tell them apart"
            )
        self._note_other_columns(set(listed), note)
        return [ListedGene(name, gene) for gene, name in listed.items()]

    @cached_property
    def _names(self) -> tuple[Row, list[str]]:
        """The headings, if there are any, and the cells of the column with the genes."""
        rows = self._rows
        column = self._column()
        with_gene = (
            at for at, row in enumerate(rows) if self._annotation.named(_cell(row, column))
        )
        first = next(with_gene, _MOST_TITLES)
        above = enumerate(rows[: min(first, _MOST_TITLES)], 1)
        titles = max((count for count, row in above if self._is_title(row)), default=0)
        body = rows[titles:]
        headings = rows[titles - 1] if titles else []
        has_columns = sum(map(bool, headings)) > 1 and len(headings) == len(rows[-1])
        if not has_columns and self._is_running_text(body):
            names = [cell for row in body for cell in row]
        else:
            names = [_cell(row, column) for row in body]
        # pandas writes whole numbers as 701.0 in a column with a missing one.
        names = [re.sub(r"^(\d+)\.0$", r"\1", name) for name in names]
        return headings, [name for name in names if name not in ("", "NA", "nan", "None")]

    def _column(self) -> int:
        """The first with nearly as many genes as any. Numbers of rows would pass for NCBI's ids."""
        rows = self._rows[:_SAMPLE]
        counts = []
        for column in range(min(max(map(len, rows), default=1), 20)):
            own = [_cell(row, column) for row in rows]
            numbers = [int(cell) for cell in own if cell.isdecimal()]
            counts_rows = len(numbers) > 1 and numbers == list(
                range(numbers[0], numbers[0] + len(numbers))
            )
            counts.append(
                -1 if counts_rows else sum(bool(self._annotation.named(it)) for it in own)
            )
        return next((at for at, count in enumerate(counts) if count >= 0.8 * max(*counts, 0)), 0)

    def _is_title(self, row: Row) -> bool:
        """Of a row above the first gene: whether it is surely no gene that the annotation lacks."""
        words = [cell for cell in row if cell]
        last = [cell for cell in self._rows[-1] if cell]
        if any(map(self._annotation.named, words)) or _DATE.fullmatch(" ".join(words)):
            return False
        is_worded = len(words) > 1 and not any(map(cells.is_number, words))
        is_unlike_the_rest = any(map(cells.is_number, last)) or len(words) > len(last)
        is_phrase = any(" " in word for word in words[:1]) and not any(map(cells.is_number, words))
        return (
            is_phrase
            or (is_worded and is_unlike_the_rest)
            or any(map(_HEADING.fullmatch, words[:2]))
        )

    def _is_running_text(self, rows: list[Row]) -> bool:
        """Names follow one another along the lines, and are not a table's id and symbol for one gene."""
        in_rows = (
            {genes[0] for genes in map(self._annotation.named, row) if genes}
            for row in rows[:_SAMPLE]
        )
        # NCBI's ids are numbers, so beside a name a count could pass for a gene.
        kinds = {cells.is_number(cell) for row in rows[:_SAMPLE] for cell in row if cell}
        is_one_kind = kinds == {False} or (kinds == {True} and len(rows) == 1)
        widths = {len(row) for row in rows}
        is_a_table = len(rows) > 1 and len(widths) == 1 and max(widths) <= _WIDEST_TABLE_OF_GENES
        return (
            is_one_kind
            and not is_a_table
            and 2 * sum(len(genes) > 1 for genes in in_rows) >= len(rows)
        )

    def _note_other_columns(self, listed: set[Gene], note: Note) -> None:
        rows = self._rows[:_SAMPLE]
        if 2 * sum(map(self._has_place, rows)) >= len(rows):
            note(
                f"{self.name} is read as genes; to search its intervals, put their chromosome first"
            )
        words = {cell for row in rows for cell in row if not cells.is_number(cell)}
        others = {genes[0] for genes in map(self._annotation.named, words) if genes} - listed
        if 2 * len(others) >= min(len(listed), len(rows)):
            note(
                f"the genes are those in column {self._column() + 1} of {self.name}, and not those in its others"
            )

    def note_unfiltered(self, note: Note) -> None:
        """Point out rows that did not change, by their adjusted p-values."""
        headings, _ = self._names
        # R gives its row names no heading, so columns are counted from the right.
        for from_right, heading in enumerate(reversed(headings), 1):
            if _ADJUSTED_P.fullmatch(heading):
                values = (
                    row[-from_right].replace(",", ".")
                    for row in self._rows
                    if len(row) >= from_right
                )
                weak = sum(it == "NA" or (_is_real(it) and float(it) > _WEAK_P) for it in values)
                if weak:
                    note(
                        f"every row of {self.name} is taken, {weak:,} with {heading} over {_WEAK_P} or "
                        "missing among them; keep only the genes that you want"
                    )


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_real(cell: str) -> bool:
    return bool(re.fullmatch(r"\d*\.?\d+([eE][-+]?\d+)?", cell))


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(shown(name, 20) for name in names[:_NAMES_SHOWN]) + more


def _note_missing(missing: list[str], note: Note) -> None:
    if missing:
        note(f"{counted(len(missing), 'name')} not found, and left out: {_some(missing)}")
    if dates := list(filter(_DATE.fullmatch, missing)):
        note(
            f"a spreadsheet seems to have turned {counted(len(dates), 'gene')}, such as SEPT2 or MARCH1, "
            f"into dates: {_some(dates)}; type them again as text, or use ids"
        )
