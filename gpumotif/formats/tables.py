"""The tab-separated output: motifs.tsv, sites.tsv and sites.bed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpumotif.model.findings import Findings
from gpumotif.model.motif import Motifs, format_power, plain_values

_ROWS_AT_A_TIME = 65_536
_FIMO_COLUMNS = (
    "motif_id motif_alt_id sequence_name start stop strand score p-value q-value matched_sequence"
)


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a user's id as a formula, or reading it as a quotation."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", '"')) and len(cell) > 1 else cell


def motifs_tsv(motifs: Motifs) -> Iterator[str]:
    columns = {name: column for name, column in motifs.columns.items() if name != "id"}
    yield "\t".join(["rank", "id", *(name.removeprefix("log10_") for name in columns)]) + "\n"
    for first in range(0, len(motifs), _ROWS_AT_A_TIME):
        rows = slice(first, first + _ROWS_AT_A_TIME)
        ranks = list(map(str, range(1, len(motifs) + 1)[rows]))
        ids = (
            cells("id", motifs.columns["id"][rows])
            if "id" in motifs.columns
            else ["m" + rank for rank in ranks]
        )
        fields = [cells(name, column[rows]) for name, column in columns.items()]
        yield "\n".join(map("\t".join, zip(ranks, ids, *fields, strict=True))) + "\n"


def cells(name: str, column: np.ndarray) -> list[Any]:
    if column.dtype.kind == "S":
        return plain_values(column)
    if column.dtype.kind in "UO":
        return [as_text(cell) for cell in column.tolist()]
    # A long ranked list repeats its numbers, so each is formatted once.
    distinct, which = np.unique(
        column.round(3) if column.dtype.kind == "f" else column, return_inverse=True
    )
    written = map(format_power if name.startswith("log10_") else str, (distinct + 0).tolist())
    return list(np.array(list(written), object)[which].tolist())


def sites_bed(motifs: Motifs) -> Iterator[str]:
    """Ids stay exactly as they are here, since other tools look sequences up by them."""
    for motif in motifs[: len(motifs.profiles)]:
        for site in motif.sites:
            sizes = ",".join(str(end - start) for start, end in site.boxes)
            offsets = ",".join(str(start - site.start) for start, _ in site.boxes)
            span = f"{site.start}\t{site.end}"
            yield f"{site.sequence_id}\t{span}\t{motif.id}\t0\t{site.strand}\t{span}\t0\t{len(site.boxes)}\t{sizes}\t{offsets}\n"


def sites_tsv(findings: Findings) -> Iterator[str]:
    motifs = findings.motifs
    tests = sum(findings.records.lengths) * (2 if findings.strand == "both" else 1)
    yield _FIMO_COLUMNS.replace(" ", "\t") + "\n"
    for motif, profile in zip(motifs, motifs.profiles, strict=False):
        names = f"{as_text(motif.id)}\t{as_text(motif.details.get('name') or motif.pattern)}"
        for site, q_value in zip(
            motif.sites, _q_values(profile.sites.p_values, tests).tolist(), strict=True
        ):
            place = f"{as_text(site.sequence_id)}\t{site.start + 1}\t{site.end}\t{site.strand}"
            yield f"{names}\t{place}\t{site.score:g}\t{site.p_value:.3g}\t{q_value:.3g}\t{site.text}\n"


def _q_values(p_values: np.ndarray, tests: int) -> np.ndarray:
    """Benjamini and Hochberg's, given the smallest p-values of that many tests."""
    order = np.argsort(p_values, kind="stable")
    scaled = p_values[order] * tests / np.arange(1, len(order) + 1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(np.minimum(scaled, 1)[::-1])[::-1]
    return q_values
