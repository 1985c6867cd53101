"""A uniform sample of records, from a stream of any length.

Every record gets a random key, and those with the smallest keys are kept. So the sample depends on
the seed and on the records' order, and not on the file's format.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpumotif.formats.sequences.records import Piece, piece_of
from gpumotif.formats.sequences.short_reads import Reads
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_LETTERS
from gpumotif.model.wording import Note, counted

_MOST_BYTES = 2 * MAX_LETTERS  # the letters are still as they were typed


class RecordSample(NamedTuple):
    size: int
    seed: int

    def of_count(self, total: int) -> list[int]:
        """The chosen ones among so many, in order."""
        keys = np.random.default_rng(self.seed).random(total)
        return np.sort(np.argsort(keys)[: self.size]).tolist()

    def description(self, total: int, noun: str) -> str:
        if total <= self.size:
            return f"a sample of {self.size:,} takes all {counted(total, noun)}"
        return f"took a random sample of {self.size:,} of {counted(total, noun)}, with seed {self.seed}"


class _Reservoir:
    def __init__(self, size: int) -> None:
        self._size = size
        self._bytes = 0
        self._heap: list[tuple[float, int, list[Piece]]] = []  # -key, place in the stream, pieces

    @property
    def key_to_beat(self) -> float:
        return -self._heap[0][0] if len(self._heap) == self._size else 1.0

    def offer(self, key: float, place: int, piece: Piece) -> list[Piece] | None:
        """If the record is kept for now, the list of its pieces."""
        if key >= self.key_to_beat:
            return None
        if len(self._heap) == self._size:
            self._bytes -= sum(len(it.text) for it in heapq.heappop(self._heap)[2])
        pieces: list[Piece] = []
        heapq.heappush(self._heap, (-key, place, pieces))
        self.extend(pieces, piece if piece.id else piece._replace(id=f"seq{place + 1}"))
        return pieces

    def extend(self, pieces: list[Piece], piece: Piece) -> None:
        pieces.append(piece)
        self._bytes += len(piece.text)
        if self._bytes > _MOST_BYTES:
            raise InputError(
                f"the sample holds more than the limit of {MAX_LETTERS:,} letters; lower --sample"
            )

    def in_order(self) -> Iterator[Piece]:
        for _, _, pieces in sorted(self._heap, key=lambda entry: entry[1]):
            yield from pieces


def sampled(records: Iterator[Piece | Reads], sample: RecordSample, note: Note) -> Iterator[Piece]:
    """A record without an id is named for its place in the whole stream."""
    rng = np.random.default_rng(sample.seed)
    reservoir = _Reservoir(sample.size)
    total = 0
    latest = None
    for some in records:
        if isinstance(some, Reads):
            keys = rng.random(len(some.lines))
            candidates = np.flatnonzero(keys < reservoir.key_to_beat)
            for at in candidates[np.argsort(keys[candidates])[: sample.size]].tolist():
                reservoir.offer(float(keys[at]), total + at, piece_of(some, at))
            total = total + len(keys)
            latest = None
        elif some.id is not None:
            latest = reservoir.offer(rng.random(), total, some)
            total += 1
        elif latest is not None:
            reservoir.extend(latest, some)
    if total:
        note(sample.description(total, "record"))
    return reservoir.in_order()
