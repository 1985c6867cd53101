"""All that a search found, and how it was run."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpumotif.model.motif import Motifs
from gpumotif.model.regions import Regions
from gpumotif.model.sites import Records


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    motifs: Motifs
    command: str
    options: dict[str, Any]
    alphabet: str
    strand: str
    background: list[float]  # the frequency of each letter
    records: Records
    checksum: str  # of the input sequences
    device: str
    timings: dict[str, float]  # seconds
    command_line: str  # or the Python call, less its input
    version: str  # of the gpumotif that made it
    notes: list[str] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)  # facts that are the command's own
    inputs: list[dict[str, str]] = field(default_factory=list)  # each one's role, name and checksum
    device_shares: dict[str, float] = field(default_factory=dict)  # of the kernels' work
    regions: Regions | None = None  # if the input was cut from a genome


def device_summary(findings: Findings) -> str:
    """Such as `cpu (40%), cuda:0 (60%)`."""
    shares = findings.device_shares
    if len(shares) < 2:
        return findings.device
    return ", ".join(f"{name} ({share:.0%})" for name, share in shares.items())


def known_motifs(findings: Findings) -> Motifs | None:
    """The table of `enrich` that `find --known` adds."""
    if "enrichment" not in findings.summary:
        return None
    listed = findings.summary["enrichment"]["columns"]
    columns = {name: np.array(values) for name, values in listed.items()}
    return Motifs(columns, [], findings.motifs.letters)
