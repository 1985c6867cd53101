"""Tables for a terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gpumotif.model.findings import Findings, device_summary
from gpumotif.report.summary import cells, headings, headline, is_significant, worth_showing

_ROWS = 20
_BETWEEN_COLUMNS = 3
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
        console.print(f"These are the best {len(motifs)}; a pipe or -o gets them all.", style="dim")


def print_table(
    rows: Sequence[dict[str, str]], faint: Sequence[bool] = (), colour_bases: bool = True
) -> None:
    columns = headings(rows)
    console = Console()
    widths = {it: max(len(row.get(it, "")) for row in rows) for it in columns}
    needed = sum(max(widths[it], *map(len, it.split())) + _BETWEEN_COLUMNS for it in columns)
    is_tight = needed > console.width
    table = Table(
        box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, int(not is_tight))
    )
    for heading in columns:
        is_number = all(row.get(heading, "")[:1] in "-0123456789" for row in rows)
        # Other columns give way first: a wrapped pattern is hard to read, and a wrapped number misleads.
        is_short = widths[heading] <= console.width // 2
        is_one_word = all(
            " " not in it for it in [heading, *(row.get(heading, "") for row in rows)]
        )
        keep_whole = is_short and (heading == "Pattern" or (is_number and is_one_word))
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
