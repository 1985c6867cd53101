"""Whether some sites gather along their sequences (docs/model.md, equation 10), and where."""

from dataclasses import replace

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.compute.refinement.position import WindowScratch, fit_offsets
from gpumotif.model.motif import Motifs
from gpumotif.model.regions import Regions

BINS = 45
_EVEN = np.linspace(0, 1, BINS + 1)


def _middle_half(distances: np.ndarray, anchor: str) -> str:
    low, high = np.quantile(distances, [0.25, 0.75], method="nearest").astype(int)
    return f"{anchor} {low:+d}" + (f" to {high:+d}" if high > low else "")


def with_positions_from_tss(motifs: Motifs, regions: Regions) -> Motifs:
    """In promoters, the column `position` counts from the start of transcription."""
    if not (regions.tss_offsets and "position" in motifs.columns):
        return motifs
    by_id = dict(zip(regions.records.ids, regions.tss_offsets, strict=True))
    positions = motifs.columns["position"].tolist()
    for at, profile in enumerate(motifs.profiles):
        if positions[at] not in ("", "ends") and profile.sites:
            sites = profile.sites.whole()
            centres = (sites.places.boxes[:, 0, 0] + sites.places.boxes[:, -1, 1]) / 2
            offsets = [by_id[sites.records.ids[record]] for record in sites.record.tolist()]
            positions[at] = _middle_half(centres - offsets, "TSS")
    return replace(motifs, columns=motifs.columns | {"position": np.array(positions, str)})


def where_sites_gather(
    starts: np.ndarray, ends: np.ndarray, lengths: np.ndarray, anchor: str
) -> str:
    """In words, for sites that are known not to be evenly spread. `lengths` are their sequences'.

    The model's `anchor` is kept if it is true to them. "centre" is so only for sites that are nearer
    the centre than evenly spread ones would be.
    """
    centres = (starts + ends) / 2
    distances = {"centre": centres - lengths / 2, "start": centres, "end": centres - lengths}
    spreads = {name: np.ptp(np.quantile(it, [0.25, 0.75])) for name, it in distances.items()}
    places = lengths - (ends - starts) + 1
    # From 0 to 1. For evenly spread sites, its mean is 1/2.
    remoteness = np.abs(distances["centre"]) / (places / 2)
    is_central = remoteness.mean() < 0.5
    # A few clipped windows can decide the model's anchor.
    if is_central and spreads["centre"] <= spreads[anchor] + 1:
        return _middle_half(distances["centre"], "centre")
    if anchor == "centre" or abs(spreads["start"] - spreads["end"]) <= 1:
        nearer = "start" if np.median(distances["centre"]) < 0 else "end"
        farther = "end" if nearer == "start" else "start"
        anchor = farther if spreads[farther] + 1 < spreads[nearer] else nearer
    if spreads[anchor] < places.mean() / 2:  # as much as the middle half of an even spread takes up
        return _middle_half(distances[anchor], anchor)
    outer = distances["centre"][remoteness > 0.75]
    is_at_both_ends = min((outer < 0).sum(), (outer > 0).sum()) > len(starts) / 5
    return "ends" if is_at_both_ends else ""


def preference_bits(fractions: np.ndarray) -> float:
    """log2 BF for a preferred position, from how far along their sequences the sites lie, 0 to 1."""
    counts = np.bincount((fractions * BINS).astype(int).clip(0, BINS - 1), minlength=BINS)
    return float(binned_preference_bits(counts[None])[0])


def binned_preference_bits(counts: np.ndarray) -> np.ndarray:
    """Likewise for each row of [motif, bin]."""
    seen = np.pad(counts.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))
    bits = np.empty(len(counts))
    _preferences(seen, _EVEN, WindowScratch.of(BINS), np.empty(BINS, np.int16), bits)
    return bits


@kernel
def _preferences(
    seen: np.ndarray,
    chance: np.ndarray,
    scratch: WindowScratch,
    scores: np.ndarray,
    bits: np.ndarray,
) -> None:
    for motif in range(len(seen)):
        bits[motif] = fit_offsets(seen[motif], chance, len(scores), scratch, scores)
