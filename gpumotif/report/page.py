"""report.html, and what a notebook shows."""

import functools
import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from gpumotif.model.findings import Findings, device_summary, known_motifs
from gpumotif.model.logo import aligned_logos, logo
from gpumotif.model.motif import Motif, Motifs, format_power
from gpumotif.model.regions import named_records
from gpumotif.model.stored_sites import even_sample
from gpumotif.model.wording import counted
from gpumotif.report import plots, summary

_MOTIFS_IN_FULL = 25
_MOTIFS_IN_A_NOTEBOOK = 10
_MOTIFS_WITH_PNG = 5  # each picture takes a few hundredths of a second
_MEMBERS_NAMED = 20
_LONGEST_NAME = 40


def _logo(motif: Motif, reverse: bool = False) -> Markup:
    return Markup(
        ""
        if motif.matrix is None
        else logo(motif.matrix, motif.boxes, motif.pattern, motif.letters, reverse)
    )


def _matrix_logo(matrix: list[list[float]], name: str, letters: str) -> Markup:
    return Markup(logo(np.array(matrix), [(0, len(matrix))], name, letters))


def _cluster_logo(boxes: list[np.ndarray], pattern: str, rows: list[str]) -> Markup:
    bounds = itertools.pairwise(np.cumsum([0, *map(len, boxes)]).tolist())
    letters = "ACGU" if any("U" in row for row in rows) else "ACGT"
    return Markup(logo(np.vstack(boxes), list(bounds), pattern, letters))


def _aligned_logos(matrix: Any, name: str, match: dict[str, Any], letters: str) -> Markup:
    known = np.array(match["matrix"])
    caption = (
        textwrap.shorten(match["name"], _LONGEST_NAME, placeholder="")
        or match["name"][:_LONGEST_NAME]
    )
    caption += ", reverse complement" * (match["strand"] == "-")
    return Markup(aligned_logos(np.array(matrix), name, known, caption, match["offset"], letters))


def _figure(findings: Findings, motif: Motif) -> Markup:
    """Its logo, over its best known match if the two can be lined up."""
    matches = findings.summary.get("matches", {}).get(motif.id)
    if matches and matches[0]["offset"] is not None:
        return _aligned_logos(motif.matrix, motif.pattern, matches[0], motif.letters)
    return _logo(motif)


def _members(motifs: Motifs, representative: str) -> str:
    rows = np.flatnonzero(motifs.columns["group"] == representative)[1:]
    names = [motifs.columns["name"][at] or motifs.columns["id"][at] for at in rows[:_MEMBERS_NAMED]]
    return ", ".join(names) + (
        f" and {len(rows) - len(names):,} more" if len(rows) > len(names) else ""
    )


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gpumotif.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        logo=_logo,
        matrix_logo=_matrix_logo,
        cluster_logo=_cluster_logo,
        aligned_logos=_aligned_logos,
        figure=_figure,
        members=_members,
        motifs_with_png=_MOTIFS_WITH_PNG,
        format_power=format_power,
        even_sample=even_sample,
        plots=plots,
        summary=summary,
        counted=counted,
        device_summary=device_summary,
    )
    return environment


def _shown(findings: Findings, most: int) -> dict[str, Any]:
    motifs = findings.motifs
    chosen = summary.worth_showing(findings)[:most].tolist()
    rows = [summary.cells(motifs[index], len(findings.records.ids)) for index in chosen]
    sites = (motifs.profiles[at].sites if at < len(motifs.profiles) else None for at in chosen)
    entries = list(zip((motifs[at] for at in chosen), rows, sites, strict=True))
    return {"findings": findings, "entries": entries, "headings": summary.headings(rows)}


def _enriched(findings: Findings) -> dict[str, Any]:
    if (table := known_motifs(findings)) is None:
        return {}
    representatives = findings.summary["enrichment"]["leaders"]
    motifs = [table[it["row"]] for it in representatives]
    matrices = [it["matrix"] for it in representatives]
    rows = [summary.cells(motif, len(findings.records.ids)) for motif in motifs]
    return {"enriched": list(zip(motifs, rows, matrices, strict=True))}


def result_page(findings: Findings) -> Iterator[str]:
    shown = _shown(findings, _MOTIFS_IN_FULL)
    with_sites = [(motif, sites) for motif, _, sites in shown["entries"] if sites]
    significant = [pair for pair in with_sites if summary.is_significant(pair[0])] or with_sites
    mapped = [
        (f"{motif.id} {motif.details.get('name') or motif.pattern}", next(sites.chunks()))
        for motif, sites in significant[: len(plots.MOTIF_COLOURS)]
    ]
    records = named_records(findings.records, findings.regions)
    yield from page("result.html", **shown, **_enriched(findings), mapped=mapped, records=records)


def result_table(findings: Findings) -> str:
    return _templates().get_template("table.html").render(_shown(findings, _MOTIFS_IN_A_NOTEBOOK))


def page(template: str, **context: Any) -> Iterator[str]:
    yield _templates().get_template(template).render(context)
