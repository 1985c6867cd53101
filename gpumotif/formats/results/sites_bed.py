"""sites.bed: BED12, sorted by name and start as tabix and bedToBigBed want it."""

import itertools
import math
import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from gpumotif.formats.results.columns import Categorical, Cells, Chunk, distinct, lines, slices
from gpumotif.formats.results.tsv import strands
from gpumotif.model.motif import Motifs
from gpumotif.model.sites import Records, Sites

_BEST_SCORE = 1_000
_SCORE_PER_DECADE = 100  # of the p-value
_SITES_IN_MEMORY = 130_000
_USUAL_RUNS = 32
_SAMPLING_STRIDE = 512  # of the sites by which more are cut into runs

# Sites are sorted as rows of these numbers. The first runs along all the sequences, in the order of their names.
_FIELDS = _POSITION, _SPAN, _RECORD, _MOTIF, _SCORE, _IS_REVERSE, _BLOCKS = range(7)


def sites_bed(motifs: Motifs) -> Iterator[Chunk]:
    """Ids stay exactly as they are here, since other tools look sequences up by them."""
    described = motifs.described()
    total = sum(len(profile.sites) for _, profile in described)
    if not total:
        return
    table = _BedTable([motif.id for motif, _ in described], described[0][1].sites.records)
    parts = (
        table.rows(motif, sites)
        for motif, (_, profile) in enumerate(described)
        for sites in profile.sites.chunks()
        if sites
    )
    if total <= _SITES_IN_MEMORY:
        yield from table.text(np.concatenate(list(parts)))
        return
    # Each stretch of positions needs a read from each run, so with very many sites both must be longer.
    run_rows = _SITES_IN_MEMORY * math.ceil(math.sqrt(total / _SITES_IN_MEMORY / _USUAL_RUNS))
    with tempfile.TemporaryFile() as file:
        runs = _SortedOnDisk(file, run_rows)
        for rows in parts:
            runs.add(rows)
            yield ""  # which gives other files a turn
        for rows in runs.by_position():
            yield from table.text(rows)


class _BedTable:
    def __init__(self, motif_ids: list[str], records: Records) -> None:
        self._motif_ids = motif_ids
        self._records = records
        self._firsts = _first_positions(records)
        self._blocks: dict[str, int] = {}  # the last three cells, numbered as they turn up

    def rows(self, motif: int, sites: Sites) -> np.ndarray:
        boxes, reverse = sites.located()
        # A site with no p-value, as from a vote, gets the best score, so that no browser hides it.
        scores = -_SCORE_PER_DECADE * np.log10(sites.p_values.clip(1e-300))
        rows = np.empty((len(sites), len(_FIELDS)), np.int64)
        rows[:, _POSITION] = self._firsts[sites.record] + boxes[:, 0, 0]
        rows[:, _SPAN] = boxes[:, -1, 1] - boxes[:, 0, 0]
        rows[:, _RECORD] = sites.record
        rows[:, _MOTIF] = motif
        rows[:, _SCORE] = np.rint(np.fmin(scores, _BEST_SCORE).clip(0))
        rows[:, _IS_REVERSE] = reverse
        rows[:, _BLOCKS] = self._numbered_blocks(boxes - boxes[:, :1, :1])
        return rows

    def _numbered_blocks(self, boxes: np.ndarray) -> np.ndarray:
        which = np.zeros(len(boxes), np.int64)
        for edges in boxes.reshape(len(boxes), -1).T[1:]:
            firsts, which = distinct(edges * len(boxes) + which)
        numbers = []
        for own in boxes[firsts].tolist():
            sizes = ",".join(str(end - start) for start, end in own)
            starts = ",".join(str(start) for start, _ in own)
            cells = f"{len(own)}\t{sizes}\t{starts}"
            numbers.append(self._blocks.setdefault(cells, len(self._blocks)))
        return np.array(numbers)[which]

    def text(self, rows: np.ndarray) -> Iterator[Chunk]:
        """Sites at one place keep the order of their motifs."""
        order = np.lexsort((rows[:, _SPAN], rows[:, _POSITION]))
        blocks = list(self._blocks)
        for some in slices(len(order)):
            fields = rows.take(order[some], axis=0).T
            starts = fields[_POSITION] - self._firsts[fields[_RECORD]]
            span = starts, starts + fields[_SPAN]
            columns: list[Cells] = [
                Categorical(*self._records.names_at(fields[_RECORD])),
                *span,
                Categorical(self._motif_ids, fields[_MOTIF]),
                fields[_SCORE],
                strands(fields[_IS_REVERSE]),
                *span,
                "0",
                Categorical(blocks, fields[_BLOCKS]),
            ]
            yield lines(columns)


class _SortedOnDisk:
    """A whole genome's rows wait in a file, in sorted runs, and come back a stretch of positions at a time."""

    def __init__(self, file: IO[bytes], run_rows: int) -> None:
        self._file = file
        self._run_rows = run_rows
        self._unwritten: list[np.ndarray] = []
        self._unwritten_rows = 0
        self._runs: list[tuple[int, int]] = []  # the offset of each, and its rows
        self._samples: list[np.ndarray] = []  # of their positions

    def add(self, rows: np.ndarray) -> None:
        if self._unwritten_rows >= self._run_rows:
            self._write_run()
        self._unwritten.append(rows)
        self._unwritten_rows += len(rows)

    def _write_run(self) -> None:
        rows = np.concatenate(self._unwritten)
        self._unwritten = []
        self._unwritten_rows = 0
        rows = rows.take(np.argsort(rows[:, _POSITION], kind="stable"), axis=0)
        self._runs.append((self._file.tell(), len(rows)))
        self._samples.append(rows[::_SAMPLING_STRIDE, _POSITION].copy())
        self._file.write(rows.data)

    def by_position(self) -> Iterator[np.ndarray]:
        self._write_run()
        sample = np.sort(np.concatenate(self._samples))
        cuts = sample[:: max(self._run_rows // _SAMPLING_STRIDE, 1)][1:]
        bounds = np.unique([0, *cuts, np.iinfo(np.int64).max])
        # [run, bound] the sampled rows before it. The bound lies within a stride of the last of those.
        before = np.array([it.searchsorted(bounds) for it in self._samples])
        for number, (low, high) in enumerate(itertools.pairwise(bounds)):
            firsts = (before[:, number] - 1).clip(0) * _SAMPLING_STRIDE
            stops = before[:, number + 1] * _SAMPLING_STRIDE
            parts = map(self._read, self._runs, firsts.tolist(), stops.tolist())
            yield np.concatenate(
                [it[slice(*it[:, _POSITION].searchsorted([low, high]))] for it in parts]
            )

    def _read(self, run: tuple[int, int], first: int, stop: int) -> np.ndarray:
        offset, count = run
        row_bytes = 8 * len(_FIELDS)
        self._file.seek(offset + first * row_bytes)
        data = self._file.read((min(stop, count) - first) * row_bytes)
        return np.frombuffer(data, np.int64).reshape(-1, len(_FIELDS))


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
