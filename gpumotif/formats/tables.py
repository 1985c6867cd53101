"""The tab-separated output: motifs.tsv, sites.tsv and sites.bed."""

from collections.abc import Iterator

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
    for rows in _slices(len(motifs)):
        numbers = range(1, len(motifs) + 1)[rows]
        ranks = _digits(np.arange(numbers.start, numbers.stop))
        ids = _cells("id", motifs.columns["id"][rows]) if "id" in motifs.columns else b"m" + ranks
        yield _lines(
            [ranks, ids, *(_cells(name, column[rows]) for name, column in columns.items())]
        )


def _cells(name: str, column: np.ndarray) -> np.ndarray:
    if column.dtype.kind == "S":
        return column
    if column.dtype.kind == "U":
        return np.array([as_text(cell).encode(errors="replace") for cell in column.tolist()])
    # A long ranked list repeats its numbers, so each is formatted once.
    distinct, which = np.unique(column.round(3) + 0, return_inverse=True)
    written = map(format_power if name.startswith("log10_") else str, distinct.tolist())
    return np.array(list(written), "S")[which]


def _digits(numbers: np.ndarray) -> np.ndarray:
    """Ascending positive numbers as text, with zero bytes in place of leading zeros."""
    powers = 10 ** np.arange(len(str(numbers[-1])))[::-1]
    digits = (numbers[:, None] // powers % 10 + ord("0")) * (numbers[:, None] >= powers)
    return digits.astype(np.uint8).view(f"S{len(powers)}")[:, 0]


def _lines(cells: list[np.ndarray]) -> str:
    """Lay fixed-width cells side by side and drop their padding: millions of rows need no Python loop."""
    tabs = np.full((len(cells[0]), 1), ord("\t"), np.uint8)
    octets = (np.ascontiguousarray(column)[:, None].view(np.uint8) for column in cells)
    table = np.hstack([part for column in octets for part in (column, tabs)])
    table[:, -1] = ord("\n")
    return table.tobytes().translate(None, b"\0").decode()


def sites_bed(motifs: Motifs) -> Iterator[str]:
    """Ids stay exactly as they are here, since other tools look sequences up by them."""
    for motif, profile in motifs.described():
        count, label = len(profile.boxes), motif.id.replace("%", "%%")
        listed = ",".join(["%d"] * count)
        line = f"%s\t%d\t%d\t{label}\t0\t%s\t%d\t%d\t0\t{count}\t{listed}\t{listed}\n"
        for sites in profile.sites.chunks():
            names, (boxes, reverse) = sites.located()
            span = boxes[:, 0, 0].tolist(), boxes[:, -1, 1].tolist()
            blocks = np.hstack([boxes[..., 1] - boxes[..., 0], boxes[..., 0] - boxes[:, :1, 0]])
            rows = zip(names, *span, _strands(reverse), *span, *blocks.T.tolist(), strict=True)
            yield "".join(map(line.__mod__, rows))


def sites_tsv(findings: Findings) -> Iterator[str]:
    motifs = findings.motifs
    tests = sum(findings.records.lengths) * (2 if findings.strand == "both" else 1)
    yield _FIMO_COLUMNS.replace(" ", "\t") + "\n"
    for motif, profile in motifs.described():
        label = f"{as_text(motif.id)}\t{as_text(motif.details.get('name') or motif.pattern)}"
        line = label.replace("%", "%%") + "\t%s\t%d\t%d\t%s\t%g\t%s\t%s\n"
        p_values, q_values = _q_values((it.p_values for it in profile.sites.chunks()), tests)
        both = np.array(
            [f"{p:.3g}\t{q:.3g}" for p, q in zip(p_values, q_values, strict=True)], object
        )
        for sites in profile.sites.chunks():
            names, (boxes, reverse) = sites.located()
            span = (boxes[:, 0, 0] + 1).tolist(), boxes[:, -1, 1].tolist()
            rest = map(
                plain_values,
                (sites.scores, both[p_values.searchsorted(sites.p_values)], sites.texts),
            )
            rows = zip(map(as_text, names), *span, _strands(reverse), *rest, strict=True)
            yield "".join(map(line.__mod__, rows))


def _slices(count: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS_AT_A_TIME) for first in range(0, count, _ROWS_AT_A_TIME))


def _strands(reverse: np.ndarray) -> list[str]:
    return list(np.where(reverse, "-", "+").tolist())


def _q_values(parts: Iterator[np.ndarray], tests: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct p-values, which are the smallest of that many tests, and Benjamini and Hochberg's
    q-value of each. Scores are whole numbers, so they are few."""
    distinct: np.ndarray = np.empty(0)
    counts: np.ndarray = np.empty(0)
    for part in parts:
        distinct, which = np.unique(np.append(distinct, part), return_inverse=True)
        counts = np.bincount(which, np.append(counts, np.ones(len(part))))
    scaled = np.minimum(distinct * tests / counts.cumsum(), 1)
    return distinct, np.minimum.accumulate(scaled[::-1])[::-1]
