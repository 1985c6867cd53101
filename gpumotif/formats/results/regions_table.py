"""regions.tsv: a row for each sequence, peak or gene, with what it has of each motif."""

from collections.abc import Iterator

import numpy as np

from gpumotif.formats.results.columns import Cells, Chunk, as_text, lines, numbers, one_each
from gpumotif.model.findings import Findings
from gpumotif.model.limits import MAX_REGION_CELLS
from gpumotif.model.origins import blocks_of
from gpumotif.model.regions import Locator, RegionHits
from gpumotif.model.threads import each
from gpumotif.model.wording import log

Column = list[str] | np.ndarray  # texts; or numbers, with NaN for a missing one

_CELLS_AT_A_TIME = 2**18


class RegionsTable:
    def __init__(self, findings: Findings) -> None:
        self._regions = findings.regions
        self._records = findings.regions.records if findings.regions else findings.records
        self.rows = len(self._records.ids)
        described = findings.motifs.described()
        most = max(MAX_REGION_CELLS // max(self.rows, 1), 1)
        if len(described) > most:
            log.info(f"the table of regions has room for only the first {most:,} motifs")
        locator = Locator(self._records, findings.strand == "both")
        self._hits = dict(each(lambda it: (it[0].id, locator.hits(it[1].sites)), described[:most]))

    def columns(self, rows: slice) -> dict[str, Column]:
        records = self._records
        regions = self._regions
        table: dict[str, Column] = {"name": (regions.names if regions else records.ids)[rows]}
        if records.origins:
            origins = records.origins[rows]
            blocks = list(map(blocks_of, origins, records.lengths[rows]))
            table["chromosome"] = [origin.chromosome for origin in origins]
            table["start"] = np.array([own[0].start for own in blocks], np.int64)
            table["end"] = np.array([own[-1].stop for own in blocks], np.int64)
            table["strand"] = ["-" if origin.reverse else "+" for origin in origins]
        table["length"] = np.array(records.lengths[rows], np.int64)
        if regions and regions.genes is not None and regions.gene_ids is not None:
            prefix = "" if regions.distances is None else "nearest_"
            table[f"{prefix}gene"] = regions.genes[rows]
            table[f"{prefix}gene_id"] = regions.gene_ids[rows]
        if regions and regions.distances is not None:
            table["distance_to_tss"] = np.array(regions.distances[rows], float)
        zeros = np.array(regions.tss_offsets[rows] if regions and regions.tss_offsets else 0)
        for motif, hits in self._hits.items():
            counts, scores, offsets = _spread(hits, range(self.rows)[rows])
            table[f"{motif}_sites"] = counts
            table[f"{motif}_best_score"] = scores
            table[f"{motif}_offset"] = offsets - zeros
        return table

    def text(self) -> Iterator[Chunk]:
        headings = list(self.columns(slice(0)))
        yield "\t".join(map(as_text, headings)) + "\n"
        step = max(_CELLS_AT_A_TIME // len(headings), 1)
        for first in range(0, self.rows, step):
            columns = self.columns(slice(first, first + step))
            yield lines(each(lambda it: _cells(*it), list(columns.items())))


def regions_tsv(findings: Findings) -> Iterator[Chunk]:
    yield from RegionsTable(findings).text()


def _spread(hits: RegionHits, rows: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The counts, scores and offsets of those regions, whether or not they have a site."""
    own = slice(*hits.regions.searchsorted([rows.start, rows.stop]))
    with_site = hits.regions[own] - rows.start
    counts = np.zeros(len(rows), np.int64)
    scores, offsets = np.full((2, len(rows)), np.nan)
    counts[with_site] = hits.counts[own]
    scores[with_site] = hits.scores[own]
    offsets[with_site] = hits.offsets[own]
    return counts, scores, offsets


def _cells(heading: str, column: Column) -> Cells:
    if isinstance(column, list):
        return one_each(list(map(as_text, column)))
    if column.dtype.kind == "i":
        return column
    return numbers(column, "g" if heading.endswith("_best_score") else ".0f")
