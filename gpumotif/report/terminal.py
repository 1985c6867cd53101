"""Tables for a terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gpumotif.model.findings import Findings
from gpumotif.report.summary import cells, headings, headline, is_significant, worth_showing

_ROWS = 20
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
    if len(findings.motifs) > len(motifs):
        console.print(f"These are the best {len(motifs)}; a pipe or -o gets them all.", style="dim")


def print_table(
    rows: Sequence[dict[str, str]], faint: Sequence[bool] = (), colour_bases: bool = True
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    columns, console = headings(rows), Console()
    for heading in columns:
        is_number = all(row.get(heading, "")[:1] in "-0123456789" for row in rows)
        # Other columns give way first, since a wrapped pattern is hard to read.
        keep_whole = (
            heading == "Pattern" and max(len(row[heading]) for row in rows) <= console.width // 2
        )
        table.add_column(
            heading, justify="right" if is_number else "left", overflow="fold", no_wrap=keep_whole
        )
    for index, row in enumerate(rows):
        texts = {heading: Text(row.get(heading, "")) for heading in columns}
        if colour_bases and "Pattern" in texts:
            for bases, colour in _BASE_COLOURS.items():
                texts["Pattern"].highlight_regex(f"[{bases}]", f"bold {colour}")
        table.add_row(*texts.values(), style="dim" if faint and faint[index] else None)
    console.print(table, "")
