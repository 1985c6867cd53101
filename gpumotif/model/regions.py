"""The input as the user knows it, by peak or gene; and what each has of a motif."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpumotif.model.origins import SplicedOrigin, blocks_of
from gpumotif.model.sites import Records, Sites
from gpumotif.model.stored_sites import StoredSites


@dataclass(frozen=True)
class Regions:
    """Every interval that was cut out, even one that a search left out for lying within another."""

    records: Records  # with their origins
    names: list[str]
    # With an annotation: the listed gene, or a peak's nearest.
    genes: list[str] | None = None
    gene_ids: list[str] | None = None
    distances: list[int | None] | None = None  # of a peak, downstream of that gene's TSS
    tss_offsets: list[int] | None = None  # of a promoter: its letters before the TSS


def named_records(records: Records, regions: Regions | None) -> Records:
    """With the regions' names for ids, as a figure shows them."""
    if regions is None:
        return records
    names = dict(zip(regions.records.ids, regions.names, strict=True))
    return dataclasses.replace(records, ids=[names.get(it, it) for it in records.ids])


class RegionHits(NamedTuple):
    """Of one motif, for the regions that have a site, in their order."""

    regions: np.ndarray
    counts: np.ndarray
    scores: np.ndarray  # of the best site, which of equal ones is the first
    offsets: np.ndarray  # of its first letter, from 0 and in the region's own direction

    @classmethod
    def joined(cls, parts: "list[RegionHits]") -> "RegionHits":
        regions, counts, scores, offsets = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(regions, kind="stable")  # quick, since they mostly are in order
        is_first = np.diff(regions[order], prepend=-1) != 0
        firsts = np.flatnonzero(is_first)
        known = np.nan_to_num(scores[order])
        is_best = known == np.maximum.reduceat(known, firsts)[is_first.cumsum() - 1]
        best_offsets = np.where(is_best, offsets[order], np.iinfo(np.int64).max)
        return cls(
            regions[order[firsts]],
            np.add.reduceat(counts[order], firsts),
            np.fmax.reduceat(scores[order], firsts),
            np.minimum.reduceat(best_offsets, firsts),
        )


class Locator:
    """A result lists a site once, however many intervals have it. This finds them all."""

    def __init__(self, records: Records, both_strands: bool) -> None:
        self._records = records
        self._both_strands = both_strands
        self._on: dict[str, list[int]] = defaultdict(list)
        for index, origin in enumerate(records.origins or ()):
            self._on[origin.chromosome].append(index)
        pairs = zip(records.origins or (), records.lengths, strict=False)
        self._blocks = [blocks_of(origin, length) for origin, length in pairs]
        self._bounds = np.array([(it[0].start, it[-1].stop) for it in self._blocks], np.int64)
        self._reverse = np.array([origin.reverse for origin in records.origins or ()], bool)
        self._is_spliced = np.array(
            [isinstance(it, SplicedOrigin) for it in records.origins or ()], bool
        )

    def hits(self, sites: Sites | StoredSites) -> RegionHits:
        none = np.empty(0, np.int64)
        parts = [RegionHits(none, none, np.empty(0), none)]
        for chunk in sites.chunks():
            for regions, chosen, offsets in self._pairs(chunk):
                parts.append(
                    RegionHits.joined(
                        [RegionHits(regions, np.ones_like(regions), chunk.scores[chosen], offsets)]
                    )
                )
        return RegionHits.joined(parts)

    def _pairs(self, sites: Sites) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Regions, sites that lie within them, and the offsets of those."""
        if not self._records.origins:
            yield sites.record.astype(np.int64), np.arange(len(sites)), sites.places.boxes[:, 0, 0]
            return
        boxes, reverse = sites.located()
        chromosomes, which = sites.chromosomes()
        for number, chromosome in enumerate(chromosomes.tolist()):
            own = np.flatnonzero(which == number)
            own = own[np.argsort(boxes[own, 0, 0], kind="stable")]
            candidates = np.array(self._on[chromosome], np.int64)
            firsts, stops = boxes[own, 0, 0].searchsorted(self._bounds[candidates]).T
            counts = stops - firsts
            regions = candidates.repeat(counts)
            chosen = own[np.arange(counts.sum()) + (stops - counts.cumsum()).repeat(counts)]
            starts = self._letters_before(regions, boxes[chosen, 0, 0])
            ends = self._letters_before(regions, boxes[chosen, -1, 1])
            # In a spliced region, a site must not lose letters to an intron.
            spans = sites.places.boxes[chosen, -1, 1] - sites.places.boxes[chosen, 0, 0]
            is_inside = (ends - starts == spans) & (
                boxes[chosen, -1, 1] <= self._bounds[regions, 1]
            )
            is_inside &= self._both_strands | (reverse[chosen] == self._reverse[regions])
            lengths = self._letters_before(regions, self._bounds[regions, 1])
            offsets = np.where(self._reverse[regions], lengths - ends, starts)
            yield regions[is_inside], chosen[is_inside], offsets[is_inside]

    def _letters_before(self, regions: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Of each region, on the forward strand."""
        letters = places - self._bounds[regions, 0]
        for at in np.flatnonzero(self._is_spliced[regions]).tolist():
            blocks = self._blocks[regions[at]]
            letters[at] = sum(len(block[: max(places[at] - block.start, 0)]) for block in blocks)
        return letters
