"""Letters of a genome that several intervals have, which must count once."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.model.origins import blocks_of
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note, counted


class _Block(NamedTuple):
    start: int
    stop: int
    record: int
    letters: slice  # in `Sequences.codes`, in the genome's direction


def without_shared_letters(
    sequences: Sequences, both_strands: bool, site: int, note: Note
) -> Sequences:
    """Hide what an earlier interval has too, but for the letters of a `site` that begins in new ones.
    An interval with nothing new is left out."""
    is_shared = shared_letters(sequences, both_strands)
    if not is_shared.any():
        return sequences
    counts = np.add.reduceat(is_shared, sequences.starts[:-1], dtype=np.int64)
    is_kept = (counts < sequences.lengths) | (counts == 0)
    is_new = ~is_shared
    is_new[sequences.starts[1:] - 1] = False
    is_near = is_new.copy()
    for record in np.flatnonzero(is_kept & (counts > 0)):
        own = slice(sequences.starts[record], sequences.starts[record + 1])
        is_near[own] = (
            np.convolve(is_new[own], np.ones(2 * site - 1))[site - 1 :][: own.stop - own.start] > 0
        )
    dropped = np.count_nonzero(~is_kept)
    note(
        f"{counted(int(np.count_nonzero(counts)), 'interval')} overlapping an earlier one: shared letters count once"
        + (f", and {dropped:,} with no others are left out" if dropped else "")
    )
    return sequences.masked(~is_near).take(np.flatnonzero(is_kept))


def shared_letters(sequences: Sequences, both_strands: bool) -> np.ndarray:
    """Which letters an earlier sequence has from the same place. On one strand, the two are apart."""
    is_shared = np.zeros(len(sequences.codes), bool)
    for group in _overlapping(sequences, both_strands):
        first = group[0].start
        is_taken = np.zeros(max(block.stop for block in group) - first, bool)
        for start, stop, _, letters in sorted(group, key=lambda block: block.record):
            is_shared[letters] = is_taken[start - first : stop - first]
            is_taken[start - first : stop - first] = True
    return is_shared


def _overlapping(sequences: Sequences, both_strands: bool) -> Iterator[list[_Block]]:
    by_strand, starts = defaultdict(list), sequences.starts.tolist()
    for record, origin in enumerate(sequences.origins or ()):
        first, end = starts[record], starts[record + 1] - 1
        at, step = (end - 1, -1) if origin.reverse else (first, 1)
        for exon in filter(None, blocks_of(origin, end - first)):
            after = at + step * len(exon)
            letters = slice(at, after if after >= 0 else None, step)
            strand = origin.chromosome, origin.reverse and not both_strands
            by_strand[strand].append(_Block(exon.start, exon.stop, record, letters))
            at = after
    for blocks in by_strand.values():
        groups: list[list[_Block]] = []
        reach = 0
        for block in sorted(blocks, key=lambda block: block.start):
            if block.start >= reach:
                groups.append([])
            groups[-1].append(block)
            reach = max(reach, block.stop)
        yield from (group for group in groups if len(group) > 1)
