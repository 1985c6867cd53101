"""report.html, and what a notebook shows."""

import functools
from collections.abc import Iterator
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from gpumotif.model.findings import Findings
from gpumotif.model.logo import logo
from gpumotif.model.motif import Motif
from gpumotif.model.stored_sites import even_sample
from gpumotif.model.wording import counted
from gpumotif.report import plots, summary

_MOTIFS_IN_FULL = 25
_MOTIFS_IN_A_NOTEBOOK = 10


def _logo(motif: Motif, reverse: bool = False) -> Markup:
    return Markup(
        ""
        if motif.matrix is None
        else logo(motif.matrix, motif.boxes, motif.pattern, motif.letters, reverse)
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
        logo=_logo, even_sample=even_sample, plots=plots, summary=summary, counted=counted
    )
    return environment


def _shown(findings: Findings, most: int) -> dict[str, Any]:
    """A scan's motifs come in the order given, so those with the most sequences are shown."""
    motifs = findings.motifs
    order = (
        np.argsort(-motifs.columns["support"], kind="stable")
        if findings.command == "scan"
        else np.arange(min(len(motifs), most))
    )
    chosen = order[:most].tolist()
    rows = [summary.cells(motifs[index], len(findings.records.ids)) for index in chosen]
    return {
        "findings": findings,
        "entries": [
            (
                motifs[index],
                row,
                motifs.profiles[index].sites if index < len(motifs.profiles) else None,
            )
            for index, row in zip(chosen, rows, strict=True)
        ],
        "headings": summary.headings(rows),
    }


def result_page(findings: Findings) -> Iterator[str]:
    yield _templates().get_template("result.html").render(_shown(findings, _MOTIFS_IN_FULL))


def result_table(findings: Findings) -> str:
    return (
        _templates()
        .get_template("table.html")
        .render(_shown(findings, _MOTIFS_IN_A_NOTEBOOK), in_notebook=True)
    )


def clustering_page(clusters: list[Any], newick: str, command_line: str) -> Iterator[str]:
    def logo_of(cluster: Any) -> Markup:
        ends = np.cumsum([len(box) for box in cluster.boxes]).tolist()
        return Markup(
            logo(
                np.vstack(cluster.boxes),
                list(zip([0, *ends], ends, strict=False)),
                cluster.pattern,
                "ACGT",
            )
        )

    yield (
        _templates()
        .get_template("clustering.html")
        .render(clusters=clusters, newick=newick, command_line=command_line, logo_of=logo_of)
    )
