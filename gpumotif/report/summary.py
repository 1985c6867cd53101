"""What a result says, in sentences and in the columns worth showing."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpumotif.model.findings import Findings
from gpumotif.model.motif import Motif, format_power
from gpumotif.model.parameters import SIGNIFICANT
from gpumotif.model.wording import counted

_ONLY_IN_FILES = ("group", "log10_q_value", "also_like", "position_bits")


def is_significant(motif: Motif) -> bool:
    """A motif that was never tested, as in a scan, is not held against."""
    return not motif.e_value >= SIGNIFICANT


def worth_showing(findings: Findings) -> np.ndarray:
    """Rows, best first. A scan's motifs come in the order given, and of a group only its representative counts."""
    columns = findings.motifs.columns
    if findings.command == "scan":
        return np.argsort(-columns["support"], kind="stable")
    if "group" in columns:
        return np.flatnonzero(columns["group"] == columns["id"])
    return np.arange(len(findings.motifs))


def headline(findings: Findings) -> str:
    is_unfinished = findings.summary.get("unfinished")
    return "Unfinished: the search was interrupted. " * bool(is_unfinished) + _what_was_found(
        findings
    )


def _what_was_found(findings: Findings) -> str:
    motifs = findings.motifs
    sequences = counted(len(findings.records.ids), "sequence")
    if "shard" in findings.summary:
        return f"Shard {findings.summary['shard']} holds {counted(len(motifs), 'motif')}."
    if not motifs:
        return f"No motifs were found in {sequences}."
    e_values = motifs.columns["log10_e_value"]
    if np.isnan(e_values).all():
        sites = sum(len(profile.sites) for profile in motifs.profiles)
        return f"Found {counted(sites, 'site')} of {counted(len(motifs), 'motif')} in {sequences}."
    if "group" in motifs.columns:
        groups = np.count_nonzero(e_values[worth_showing(findings)] < math.log10(SIGNIFICANT))
        way = "depleted" if findings.options.get("depleted") else "enriched"
        return (
            f"Tested {counted(len(motifs), 'known motif')} in {sequences}; "
            f"{counted(int(groups), 'group')} of them {way} (E < {SIGNIFICANT})."
        )
    significant = int(np.count_nonzero(e_values < math.log10(SIGNIFICANT)))
    verdict = f"{significant:,} {'is' if significant == 1 else 'are'}" if significant else "none is"
    text = f"Found {counted(len(motifs), 'motif')} in {sequences}; {verdict} significant (E < {SIGNIFICANT})."
    if "expected_by_chance" in findings.summary:
        text += (
            f" Chance alone would give about {_roughly(findings.summary['expected_by_chance'])}."
        )
    return text


def _roughly(count: float) -> str:
    return f"{count:.2g}" if count < 10 else f"{float(f'{count:.2g}'):,.0f}"


def cells(motif: Motif, sequences: int) -> dict[str, str]:
    """A motif's row in a table for people, by heading."""
    row = {
        "Motif": motif.id,
        "Pattern": motif.pattern,
        "Sequences": f"{motif.support:,} of {sequences:,}",
    }
    row["Sites"] = "" if motif.matrix is None else f"{len(motif.sites):,}"
    if not math.isnan(motif.log10_e_value):
        row |= {"Score": f"{motif.score:.1f}", "E-value": format_power(motif.log10_e_value)}
    for name, value in motif.details.items():
        if name not in _ONLY_IN_FILES:
            row[heading(name)] = _cell(name, value)
    if "group" in motif.details:
        del row["Score"], row["Sites"]
    return row


def heading(column: str) -> str:
    """For people. Names of measures, such as nSn, keep their case."""
    words = column.removeprefix("log10_").replace("_", " ")
    words = words.capitalize() if words.islower() else words
    return words.replace("e value", "E-value").replace(" value", "-value")


def headings(rows: Sequence[dict[str, str]]) -> list[str]:
    """Of the columns that are not empty."""
    return list(dict.fromkeys(heading for row in rows for heading, cell in row.items() if cell))


def _cell(name: str, value: Any) -> str:
    if name in ("share", "control_share") and not math.isnan(value):
        return f"{value:.1%}"
    if isinstance(value, float):
        return (
            ""
            if math.isnan(value)
            else format_power(value)
            if name.startswith("log10_")
            else f"{value:.3g}"
        )
    return str(value)
