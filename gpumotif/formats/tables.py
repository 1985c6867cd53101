"""The tab-separated output: motifs.tsv, sites.tsv and sites.bed."""

from collections.abc import Callable, Iterator

import numpy as np

from gpumotif.model.findings import Findings
from gpumotif.model.motif import Motifs, format_power
from gpumotif.model.sites import Sites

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
        return _encoded(list(map(as_text, column.tolist())))
    # A long ranked list repeats its numbers, so each is formatted once.
    distinct, which = np.unique(column.round(3) + 0, return_inverse=True)
    written = map(format_power if name.startswith("log10_") else str, distinct.tolist())
    return np.array(list(written), "S")[which]


def _digits(numbers: np.ndarray) -> np.ndarray:
    """As text, with zero bytes in place of leading zeros."""
    width = len(str(numbers.max(initial=0)))
    digits, rest = (
        np.empty((len(numbers), width), np.uint8),
        numbers.astype(np.min_scalar_type(10**width)),
    )
    for place in range(width):
        higher = rest // 10
        digits[:, -1 - place], rest = (
            (rest - 10 * higher + ord("0")) * ((rest > 0) | (place == 0)),
            higher,
        )
    return digits.view(f"S{width}")[:, 0]


def _lines(cells: "list[np.ndarray | str]") -> str:
    return _joined(cells, "\t", "\n").tobytes().translate(None, b"\0").decode()


def _joined(cells: "list[np.ndarray | str]", between: str, end: str = "") -> np.ndarray:
    """Fixed-width cells side by side, padding and all: millions of rows need no Python loop."""
    columns = [
        _encoded([it]) if isinstance(it, str) else it for cell in cells for it in (cell, between)
    ]
    columns = [*columns[:-1], _encoded([end])]
    table = np.empty(
        np.broadcast_shapes(*(it.shape for it in columns)), [("", it.dtype) for it in columns]
    )
    for name, column in zip(table.dtype.names or (), columns, strict=True):
        table[name] = column
    return table.view(f"S{table.itemsize}")


def _encoded(texts: list[str]) -> np.ndarray:
    return np.array([text.encode(errors="replace") for text in texts], "S")


def _located(
    sites: Sites, written: Callable[[str], str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells of their sequences' names, their boxes, and the cells of their strands."""
    names, (boxes, reverse) = sites.located()
    is_new = np.diff(sites.record, prepend=-1) != 0
    cells = _encoded([written(names[at]) for at in np.flatnonzero(is_new).tolist()])
    return cells[is_new.cumsum() - 1], boxes, np.where(reverse, b"-", b"+")


def sites_bed(motifs: Motifs) -> Iterator[str]:
    """Ids stay exactly as they are here, since other tools look sequences up by them."""
    for motif, profile in motifs.described():
        for sites in profile.sites.chunks():
            names, boxes, strands = _located(sites, str)
            span = _joined([_digits(boxes[:, 0, 0]), _digits(boxes[:, -1, 1])], "\t")
            blocks = boxes[..., 1] - boxes[..., 0], boxes[..., 0] - boxes[:, :1, 0]
            listed = (_joined(list(map(_digits, it.T)), ",") for it in blocks)
            yield _lines(
                [names, span, motif.id, "0", strands, span, "0", str(len(profile.boxes)), *listed]
            )


def sites_tsv(findings: Findings) -> Iterator[str]:
    motifs = findings.motifs
    tests = sum(findings.records.lengths) * (2 if findings.strand == "both" else 1)
    yield _FIMO_COLUMNS.replace(" ", "\t") + "\n"
    for motif, profile in motifs.described():
        label = f"{as_text(motif.id)}\t{as_text(motif.details.get('name') or motif.pattern)}"
        p_values, q_values = _q_values((it.p_values for it in profile.sites.chunks()), tests)
        both = _encoded([f"{p:.3g}\t{q:.3g}" for p, q in zip(p_values, q_values, strict=True)])
        for sites in profile.sites.chunks():
            names, boxes, strands = _located(sites, as_text)
            span = _digits(boxes[:, 0, 0] + 1), _digits(boxes[:, -1, 1])
            distinct, which = np.unique(sites.scores, return_inverse=True)
            scores = _encoded([f"{score:g}" for score in distinct.tolist()])[which]
            yield _lines(
                [
                    label,
                    names,
                    *span,
                    strands,
                    scores,
                    both[p_values.searchsorted(sites.p_values)],
                    sites.texts,
                ]
            )


def _slices(count: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS_AT_A_TIME) for first in range(0, count, _ROWS_AT_A_TIME))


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
