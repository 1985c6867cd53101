"""The tab-separated output: motifs.tsv and sites.tsv."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from gpumotif.formats.results.columns import (
    Categorical,
    Cells,
    Chunk,
    as_text,
    concatenated,
    distinct,
    lines,
    numbers,
    one_each,
    slices,
)
from gpumotif.model import false_discovery
from gpumotif.model.findings import Findings
from gpumotif.model.motif import Motifs, format_power

_FIMO_COLUMNS = (
    "motif_id motif_alt_id sequence_name start stop strand score p-value q-value matched_sequence"
)


def motifs_tsv(motifs: Motifs) -> Iterator[Chunk]:
    columns = {name: column for name, column in motifs.columns.items() if name != "id"}
    yield "\t".join(["rank", "id", *(name.removeprefix("log10_") for name in columns)]) + "\n"
    for rows in slices(len(motifs)):
        own = range(1, len(motifs) + 1)[rows]
        ranks = np.arange(own.start, own.stop)
        ids = [_cells("id", motifs.columns["id"][rows])] if "id" in motifs.columns else ["m", ranks]
        rest = (it for name, column in columns.items() for it in ("\t", _cells(name, column[rows])))
        yield concatenated([ranks, "\t", *ids, *rest, "\n"])


def _cells(name: str, column: np.ndarray) -> Cells:
    if column.dtype.kind in "Si":
        return column
    if column.dtype.kind == "U":
        return one_each(list(map(as_text, column.tolist())))
    if not name.startswith("log10_"):
        return numbers(column.round(3) + 0, "")
    # A long ranked list repeats its three figures, so each is formatted once.
    finite = np.nan_to_num(column, nan=0, posinf=0, neginf=0)
    figures = 1_000 * np.floor(finite) + np.rint(100 * 10 ** (finite % 1))
    keys = np.where(np.isfinite(column), figures, column)
    firsts, which = distinct(keys)
    return Categorical(list(map(format_power, column[firsts].tolist())), which)


def plain_cell(name: str, value: object) -> str:
    """P-values and E-values have three figures, here as everywhere."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return "" if math.isnan(value) else format(value, ".3g" if name.endswith("value") else ".4g")


def rows_tsv(rows: Iterable[Mapping[str, object]], headings: Sequence[str]) -> Iterator[str]:
    yield "\t".join(headings) + "\n"
    for row in rows:
        cells = (
            as_text(it) if isinstance(it, str) else plain_cell(name, it) for name, it in row.items()
        )
        yield "\t".join(cells) + "\n"


def sites_tsv(findings: Findings) -> Iterator[Chunk]:
    tests = sum(findings.records.lengths) * (2 if findings.strand == "both" else 1)
    yield _FIMO_COLUMNS.replace(" ", "\t") + "\n"
    for motif, profile in findings.motifs.described():
        label = f"{as_text(motif.id)}\t{as_text(motif.details.get('name') or motif.pattern)}"
        p_values, q_values = _q_values((it.p_values for it in profile.sites.chunks()), tests)
        pairs = zip(p_values.tolist(), q_values.tolist(), strict=True)
        p_and_q = [f"{p:.3g}\t{q:.3g}".replace("nan", "") for p, q in pairs]
        for sites in profile.sites.chunks():
            names, runs = sites.records.names_at(sites.record)
            boxes, reverse = sites.located()
            firsts, which = distinct(sites.p_values)
            columns: list[Cells] = [
                label,
                Categorical(list(map(as_text, names)), runs),
                boxes[:, 0, 0] + 1,
                boxes[:, -1, 1],
                strands(reverse),
                numbers(sites.scores, "g"),
                Categorical(p_and_q, p_values.searchsorted(sites.p_values[firsts])[which]),
                sites.texts,
            ]
            yield lines(columns)


def strands(is_reverse: np.ndarray) -> Categorical:
    return Categorical("+-", is_reverse.astype(np.intp))


def _q_values(parts: Iterator[np.ndarray], tests: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct p-values, which are the smallest of that many tests, and Benjamini and Hochberg's
    q-value of each. Scores are whole numbers, so they are few."""
    p_values: np.ndarray = np.empty(0)
    counts: np.ndarray = np.empty(0)
    for part in parts:
        own, own_counts = np.unique(part, return_counts=True)
        p_values, which = np.unique(np.append(p_values, own), return_inverse=True)
        counts = np.bincount(which, np.append(counts, own_counts))
    return p_values, false_discovery.q_values(p_values, tests, counts)
