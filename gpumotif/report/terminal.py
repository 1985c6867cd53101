"""Tables for a terminal."""

from collections.abc import Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gpumotif.model.findings import Findings, device_summary
from gpumotif.report.summary import cells, headings, headline, is_significant, worth_showing

_ROWS = 20
_BETWEEN_COLUMNS = 2
_LONG_TEXT = 24
_BASE_COLOURS = {"A": "green", "C": "blue", "G": "yellow", "TU": "red"}


def print_findings(findings: Findings) -> None:
    motifs = [findings.motifs[at] for at in worth_showing(findings)[:_ROWS].tolist()]
    if motifs:
        rows = [cells(motif, len(findings.records.ids)) for motif in motifs]
        print_table(
            rows,
            [not is_significant(motif) for motif in motifs],
            colour_bases=findings.alphabet != "protein",
        )
    console = Console(highlight=False, markup=False, emoji=False)
    console.print(headline(findings))
    if len(findings.device_shares) > 1:
        console.print(f"The work was done by {device_summary(findings)}.", style="dim")
    if len(findings.motifs) > len(motifs):
        console.print(
            f"These are the best {len(motifs)}; motifs.tsv or a pipe has them all.",
            style="dim",
        )


def print_table(
    rows: Sequence[dict[str, str]], faint: Sequence[bool] = (), colour_bases: bool = True
) -> None:
    """No word is ever split. Columns that do not fit go on in another table, each led by the first."""
    console = Console()
    if not (columns := headings(rows)):
        return
    first, *others = columns
    widths = {it: _least_width(it, rows) for it in columns}
    widths[first] = min(widths[first], console.width // 2)
    room = max(console.width - widths[first] - _BETWEEN_COLUMNS, 1)
    tables = [[first]]
    left = room
    for heading in others:
        if heading == "Pattern":  # it is shortened sooner than have a table to itself
            widths[heading] = min(widths[heading], max(console.width // 2, len(heading)))
        widths[heading] = min(widths[heading], room)
        if widths[heading] > left:
            tables.append([first])
            left = room
        tables[-1].append(heading)
        left -= widths[heading] + _BETWEEN_COLUMNS
    for own in tables:
        spare = console.width - sum(widths[it] + _BETWEEN_COLUMNS for it in own) + _BETWEEN_COLUMNS
        table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), pad_edge=False, show_edge=False)
        for heading in own:
            wanted = max(map(cell_len, [heading, *(row.get(heading, "") for row in rows)]))
            more = min(wanted - widths[heading], spare)
            spare -= more
            is_number = all(row.get(heading, "")[:1] in "-0123456789" for row in rows)
            table.add_column(
                heading, justify="right" if is_number else "left", width=widths[heading] + more
            )
        for index, row in enumerate(rows):
            texts = {heading: Text(row.get(heading, "")) for heading in own}
            if colour_bases and "Pattern" in texts:
                for bases, colour in _BASE_COLOURS.items():
                    texts["Pattern"].highlight_regex(f"[{bases}]", f"bold {colour}")
            table.add_row(*texts.values(), style="dim" if faint and faint[index] else None)
        console.print(table, "")


def _least_width(heading: str, rows: Sequence[dict[str, str]]) -> int:
    """A heading or a long text may wrap between its words."""
    texts = [row.get(heading, "") for row in rows]
    words = (word for text in (heading, *texts) for word in text.split())
    return max(*map(cell_len, words), min(max(map(cell_len, texts)), _LONG_TEXT))
