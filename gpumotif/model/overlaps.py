"""Letters of a genome that several intervals have, which must count once."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.model.origins import blocks_of
from gpumotif.model.sequences import Sequences


class _Block(NamedTuple):
    start: int
    stop: int
    record: int
    letters: slice  # in `Sequences.codes`, in the genome's direction


@dataclass(frozen=True, eq=False)
class Overlaps:
    """A place belongs to the first interval that has it."""

    sequences: Sequences
    later: np.ndarray  # the intervals that share letters with an earlier one
    is_hidden: np.ndarray  # [position] shared, and part of no site that reaches into new letters
    is_kept: np.ndarray  # [interval] unless it has nothing new

    @classmethod
    def of(cls, sequences: Sequences, both_strands: bool, site: int) -> "Overlaps | None":
        """For sites of so many letters. None if no letter is shared."""
        if (
            not sequences.origins
            or not (is_shared := shared_letters(sequences, both_strands)).any()
        ):
            return None
        counts = np.add.reduceat(is_shared, sequences.starts[:-1], dtype=np.int64)
        is_kept = (counts < sequences.lengths) | (counts == 0)
        is_new = ~is_shared
        is_new[sequences.starts[1:] - 1] = False
        is_near = is_new.copy()
        for record in np.flatnonzero(is_kept & (counts > 0)):
            own = slice(sequences.starts[record], sequences.starts[record + 1])
            new_nearby = np.convolve(is_new[own], np.ones(2 * site - 1))[site - 1 :]
            is_near[own] = new_nearby[: own.stop - own.start] > 0
        return cls(sequences, np.flatnonzero(counts), ~is_near, is_kept)

    @property
    def count(self) -> int:
        return len(self.later)

    @cached_property
    def distinct(self) -> Sequences:
        """Each place once: shared letters are hidden, and intervals with nothing new are left out."""
        return self.sequences.masked(self.is_hidden).take(np.flatnonzero(self.is_kept))

    def borrowed_support(self, support: Callable[[Sequences], np.ndarray]) -> np.ndarray:
        """How much of some motifs' `support` is owed to sites that earlier intervals have too."""
        whole = self.sequences.take(self.later)
        new = self.sequences.masked(self.is_hidden).take(self.later)
        return support(whole) - support(new)


def shared_letters(sequences: Sequences, both_strands: bool) -> np.ndarray:
    """Which letters an earlier sequence has from the same place. On one strand, the two are apart."""
    return _taken(sequences, both_strands, sequences.alphabet.size + 1, last_first=False)


def letters_kept_by_later(sequences: Sequences, both_strands: bool) -> np.ndarray:
    """Which letters a later sequence has from the same place, and has not masked."""
    return _taken(sequences, both_strands, sequences.alphabet.size, last_first=True)


def _taken(sequences: Sequences, both_strands: bool, codes: int, last_first: bool) -> np.ndarray:
    """The sequences claim places in turn, with their lowest so many `codes`. Return the letters that came late."""
    is_shared = np.zeros(len(sequences.codes), bool)
    for group in _overlapping(sequences, both_strands):
        first = group[0].start
        is_taken = np.zeros(max(block.stop for block in group) - first, bool)
        for start, stop, _, letters in sorted(group, key=lambda it: it.record, reverse=last_first):
            is_shared[letters] = is_taken[start - first : stop - first]
            is_taken[start - first : stop - first] |= sequences.codes[letters] < codes
    return is_shared


def _overlapping(sequences: Sequences, both_strands: bool) -> Iterator[list[_Block]]:
    by_strand = defaultdict(list)
    starts = sequences.starts.tolist()
    for record, origin in enumerate(sequences.origins or ()):
        first = starts[record]
        end = starts[record + 1] - 1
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
