"""sites.bed: BED12, sorted by name and start as tabix and bedToBigBed want it."""

import pickle
import tempfile
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.formats.results.columns import digits, joined, slices, unpadded
from gpumotif.formats.results.tsv import located
from gpumotif.model.motif import Motifs
from gpumotif.model.sites import Records, Sites

_BEST_SCORE = 1_000
_SCORE_PER_DECADE = 100  # of the p-value
_SITES_IN_MEMORY = 1_000_000
_SAMPLING_STRIDE = 512  # of the sites by which more are cut into runs


class _BedLines(NamedTuple):
    starts: np.ndarray  # along all the sequences, in the order of their names
    spans: np.ndarray
    texts: np.ndarray  # padded with zeros


def sites_bed(motifs: Motifs) -> Iterator[str]:
    """Ids stay exactly as they are here, since other tools look sequences up by them."""
    described = motifs.described()
    if not described:
        return
    firsts = _first_positions(described[0][1].sites.records)

    def chunks() -> Iterator[tuple[str, Sites]]:
        return (
            (motif.id, it) for motif, profile in described for it in profile.sites.chunks() if it
        )

    parts = (_formatted(name, sites, firsts) for name, sites in chunks())
    if sum(len(profile.sites) for _, profile in described) <= _SITES_IN_MEMORY:
        yield from _in_order(list(parts))
        return

    # A whole genome's sites are dealt into runs on disk, and each run is sorted alone.
    sampled = (sites.take(slice(None, None, _SAMPLING_STRIDE)) for _, sites in chunks())
    sample = np.sort(
        np.concatenate([firsts[it.record] + it.located()[1].boxes[:, 0, 0] for it in sampled])
    )
    cuts = sample[:: max(_SITES_IN_MEMORY // _SAMPLING_STRIDE, 1)][1:]
    with tempfile.TemporaryFile() as file:
        offsets: list[list[int]] = [[] for _ in range(len(cuts) + 1)]
        for part in parts:
            runs = cuts.searchsorted(part.starts, "right")
            for run in np.unique(runs).tolist():
                offsets[run].append(file.tell())
                pickle.dump(_BedLines(*(column[runs == run] for column in part)), file)
        for own in offsets:
            stored = []
            for offset in own:
                file.seek(offset)
                stored.append(pickle.load(file))
            yield from _in_order(stored)


def _first_positions(records: Records) -> np.ndarray:
    """[record] where its sequence or chromosome begins, if they lie end to end in the order of their names."""
    if records.origins:
        _, ranks = np.unique([origin.chromosome for origin in records.origins], return_inverse=True)
        return ranks.astype(np.int64) << 40  # longer than any chromosome
    order = np.array(sorted(range(len(records.ids)), key=records.ids.__getitem__), np.int64)
    firsts = np.empty(len(order), np.int64)
    lengths = np.array(records.lengths, np.int64)[order]
    firsts[order] = lengths.cumsum() - lengths
    return firsts


def _formatted(name: str, sites: Sites, firsts: np.ndarray) -> _BedLines:
    names, boxes, strands = located(sites, str)
    starts = boxes[:, 0, 0]
    ends = boxes[:, -1, 1]
    span = joined([digits(starts), digits(ends)], "\t")
    blocks = boxes[..., 1] - boxes[..., 0], boxes[..., 0] - boxes[:, :1, 0]
    listed = (joined(list(map(digits, it.T)), ",") for it in blocks)
    # A site with no p-value, as from a vote, gets the best score, so that no browser hides it.
    scores = np.nan_to_num(
        -_SCORE_PER_DECADE * np.log10(sites.p_values.clip(1e-300)), nan=_BEST_SCORE
    )
    score = digits(np.rint(scores.clip(0, _BEST_SCORE)).astype(np.int64))
    cells: list[np.ndarray | str] = [
        names,
        span,
        name,
        score,
        strands,
        span,
        "0",
        str(boxes.shape[1]),
        *listed,
    ]
    return _BedLines(firsts[sites.record] + starts, ends - starts, joined(cells, "\t", "\n"))


def _in_order(parts: list[_BedLines]) -> Iterator[str]:
    """Sites at one place keep the order of their motifs."""
    if parts:
        starts, spans, texts = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((spans, starts))
        yield from (unpadded(texts[order[rows]]) for rows in slices(len(order)))
