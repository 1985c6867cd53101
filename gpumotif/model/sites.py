"""Where motifs occur."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, overload

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.notation import Gap
from gpumotif.model.origins import AnyOrigin, SplicedOrigin, with_introns
from gpumotif.model.sequences import Sequences

CHUNK = 65_536


@dataclass(frozen=True)
class Site:
    """One occurrence. Coordinates are 0-based, half-open, and on the forward strand.

    When the input was genome intervals, `sequence_id` is the chromosome and coordinates refer to it.
    """

    sequence_id: str
    start: int
    end: int
    strand: str
    boxes: tuple[tuple[int, int], ...]  # (start, end) of each, from left to right
    text: str  # from start to end, read in the motif's direction
    score: float
    p_value: float


@dataclass(frozen=True)
class Records:
    """What a result remembers of its input sequences."""

    ids: list[str]
    lengths: list[int]
    origins: list[AnyOrigin] | None = None

    @classmethod
    def of(cls, sequences: Sequences) -> "Records":
        return cls(sequences.ids, sequences.lengths.tolist(), sequences.origins)

    def names_at(self, record: np.ndarray) -> tuple[list[str], np.ndarray]:
        """Return the chromosome or else the id of each run of one record, and each row's run."""
        chosen, runs = _runs(record)
        if self.origins:
            return [self.origins[at].chromosome for at in chosen], runs
        return [self.ids[at] for at in chosen], runs


def _runs(values: np.ndarray) -> tuple[list[int], np.ndarray]:
    is_new = np.diff(values, prepend=-1) != 0
    return values[is_new].tolist(), is_new.cumsum() - 1


class Places(NamedTuple):
    """Occurrences as positions in `Sequences.codes`."""

    boxes: np.ndarray  # [site, box, (start, end)], from left to right
    reverse: np.ndarray

    @classmethod
    def of(cls, starts: np.ndarray, widths: Sequence[int], reverse: np.ndarray) -> "Places":
        """From the leftmost position of each box [site, box], both in the motif's order."""
        boxes = np.stack([starts, starts + np.array(widths)], axis=2).astype(np.int64)
        return cls(np.where(reverse[:, None, None], boxes[:, ::-1], boxes), reverse)

    @classmethod
    def none(cls, boxes: int) -> "Places":
        return cls(np.empty((0, boxes, 2), np.int64), np.empty(0, bool))

    def order(self) -> np.ndarray:
        """From left to right, and the forward strand first."""
        return np.lexsort((self.reverse, *self.boxes[:, ::-1, 0].T))

    def take(self, chosen: np.ndarray | slice) -> "Places":
        return Places(self.boxes[chosen], self.reverse[chosen])

    def in_motif_order(self) -> np.ndarray:
        return np.where(self.reverse[:, None, None], self.boxes[:, ::-1], self.boxes)

    def gaps(self) -> np.ndarray:
        """[site, gap], in the motif's order."""
        gaps = self.boxes[:, 1:, 0] - self.boxes[:, :-1, 1]
        return np.where(self.reverse[:, None], gaps[:, ::-1], gaps)

    def gap_counts(self, gaps: Sequence[Gap]) -> tuple[np.ndarray, ...]:
        """[gap][length] the sites that have it."""
        pairs = zip(gaps, self.gaps().T, strict=False)
        return tuple(np.bincount(seen, minlength=gap[-1] + 1)[list(gap)] for gap, seen in pairs)

    def touch(self, is_marked: np.ndarray) -> np.ndarray:
        """[site] whether a box of it has one of the marked positions."""
        starts, ends = self.boxes.reshape(-1, 2).T
        touches = np.zeros(len(starts), bool)
        for column in range((ends - starts).max(initial=0)):
            touches |= is_marked[np.minimum(starts + column, ends - 1)]
        return np.asarray(touches.reshape(self.boxes.shape[:2]).any(axis=1))

    def have_ambiguous_gaps(self, sequences: Sequences) -> np.ndarray:
        """[site]"""
        if self.boxes.shape[1] == 1:
            return np.zeros(len(self.reverse), bool)
        return self.widened(sequences, 0).touch(sequences.codes >= sequences.alphabet.size)

    def flanks(self, sequences: Sequences, length: int) -> np.ndarray:
        """[site, side, distance] the letters before and after, as the motif's strand reads them."""
        distances = np.arange(length)
        first, stop = self.widened(sequences, length).boxes[:, 0].T[..., None, None]
        before = self.boxes[:, :1, 0] - 1 - distances
        after = self.boxes[:, -1:, 1] + distances
        positions = np.stack([before, after], axis=1)
        is_inside = (first <= positions) & (positions < stop)
        codes = sequences.codes.take(positions, mode="clip")
        letters = np.where(is_inside, codes, sequences.alphabet.size)
        letters[self.reverse] = reverse_complement(letters[self.reverse, ::-1, ::-1])
        return letters

    def widened(self, sequences: Sequences, letters: int) -> "Places":
        """As single boxes, with so many letters more on each side, as far as their sequences go."""
        record = sequences.index_at(self.boxes[:, 0, 0])
        first = np.maximum(self.boxes[:, 0, 0] - letters, sequences.starts[record])
        stop = np.minimum(self.boxes[:, -1, 1] + letters, sequences.starts[record + 1] - 1)
        return Places(np.column_stack([first, stop])[:, None], self.reverse)

    def covering(self, positions: int) -> np.ndarray:
        """Which of so many positions are in one of the boxes."""
        is_covered = np.zeros(positions, bool)
        self.mark(is_covered)
        return is_covered

    def mark(self, is_covered: np.ndarray) -> None:
        """Set the positions that are in one of the boxes."""
        starts, ends = self.boxes.reshape(-1, 2).T
        widths = ends - starts
        for width in np.flatnonzero(np.bincount(widths)).tolist():
            sliding_window_view(is_covered, width, writeable=True)[starts[widths == width]] = True

    def letters(self, codes: np.ndarray, box: int, width: int) -> np.ndarray:
        """[site, column] of one of the motif's boxes."""
        letters = codes[self.in_motif_order()[:, box, :1] + np.arange(width)]
        letters[self.reverse] = reverse_complement(letters[self.reverse])
        return np.asarray(letters)


@dataclass(frozen=True, eq=False, repr=False)
class Sites(Sequence[Site]):
    """A motif's sites, kept as columns since there can be millions."""

    records: Records
    record: np.ndarray
    places: Places  # relative to the start of each site's record
    scores: np.ndarray
    p_values: np.ndarray
    texts: np.ndarray

    @classmethod
    def found_in(
        cls,
        sequences: Sequences,
        records: Records,
        places: Places,
        scores: np.ndarray,
        p_values: np.ndarray,
    ) -> "Sites":
        order = places.order()
        boxes, reverse = places.take(order)
        record = sequences.index_at(boxes[:, 0, 0])
        relative = Places(boxes - sequences.starts[record, None, None], reverse)
        return cls(
            records,
            record,
            relative,
            scores[order],
            p_values[order],
            _texts(sequences, boxes, reverse),
        )

    def __len__(self) -> int:
        return len(self.record)

    @overload
    def __getitem__(self, index: int) -> Site: ...
    @overload
    def __getitem__(self, index: slice) -> list[Site]: ...
    def __getitem__(self, index: int | slice) -> Site | list[Site]:
        if isinstance(index, slice):
            return list(self._each(index))
        at = range(len(self))[index]
        return next(self._each(slice(at, at + 1)))

    def __iter__(self) -> Iterator[Site]:
        for first in range(0, len(self), 4096):
            yield from self._each(slice(first, first + 4096))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} sites>"

    @classmethod
    def joined(cls, parts: "list[Sites]") -> "Sites":
        columns = (
            (part.record, *part.places, part.scores, part.p_values, part.texts) for part in parts
        )
        record, boxes, reverse, *rest = (
            np.concatenate(column) for column in zip(*columns, strict=True)
        )
        return cls(parts[0].records, record, Places(boxes, reverse), *rest)

    def located(self) -> Places:
        """Return their places in the genome, if the records were cut from one."""
        if not self.records.origins or not len(self):
            return self.places
        boxes, reverse = self.places
        chosen, runs = _runs(self.record)
        origins = [self.records.origins[at] for at in chosen]
        offsets = np.array([it.start for it in origins])[runs]
        flipped = np.array([it.reverse for it in origins])[runs]
        lengths = np.array([self.records.lengths[at] for at in chosen])[runs]
        mirrored = lengths[:, None, None] - boxes[:, ::-1, ::-1]
        boxes = np.where(flipped[:, None, None], mirrored, boxes)
        for run, origin in enumerate(origins):
            if isinstance(origin, SplicedOrigin):
                own = slice(*runs.searchsorted([run, run + 1]))
                boxes[own] = with_introns(origin, boxes[own])
        return Places(boxes + offsets[:, None, None], reverse ^ flipped)

    def chromosomes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct names, and which of them each site is on."""
        names, runs = self.records.names_at(self.record)
        distinct, which = np.unique(names, return_inverse=True)
        return distinct, which[runs]

    def first_at_each_place(
        self, owners: np.ndarray | int = 0, is_palindrome: np.ndarray | bool = False
    ) -> np.ndarray:
        """Intervals may overlap, and a site stays with the first that has it. `owners` are their motifs."""
        if not self.records.origins or not len(self):
            return np.ones(len(self), bool)
        boxes, reverse = self.located()
        _, chromosomes = self.chromosomes()
        keys = np.column_stack(
            [
                np.broadcast_to(owners, len(self)),
                chromosomes,
                boxes.reshape(len(boxes), -1),
                reverse | is_palindrome,
            ]
        )
        is_first = np.zeros(len(self), bool)
        is_first[np.unique(keys, axis=0, return_index=True)[1]] = True
        return is_first

    def take(self, chosen: np.ndarray | slice) -> "Sites":
        columns = self.scores[chosen], self.p_values[chosen], self.texts[chosen]
        return Sites(self.records, self.record[chosen], self.places.take(chosen), *columns)

    def chunks(self) -> "Iterator[Sites]":
        """At least one, each small enough to format at once."""
        for first in range(0, len(self) or 1, CHUNK):
            yield self.take(slice(first, first + CHUNK))

    @property
    def support(self) -> int:
        return len(np.unique(self.record))

    @property
    def best_score(self) -> float:
        return float(self.scores.max()) if len(self) else np.nan

    def whole(self) -> "Sites":
        return self

    def _each(self, chosen: slice) -> Iterator[Site]:
        some = self.take(chosen)
        names, runs = self.records.names_at(some.record)
        columns = runs, *some.located(), some.texts.astype(str), some.scores, some.p_values
        for run, boxes, reverse, *rest in zip(*(it.tolist() for it in columns), strict=True):
            yield Site(
                names[run],
                boxes[0][0],
                boxes[-1][1],
                "-" if reverse else "+",
                tuple(map(tuple, boxes)),
                *rest,
            )


def _texts(sequences: Sequences, boxes: np.ndarray, reverse: np.ndarray) -> np.ndarray:
    starts = boxes[:, 0, 0]
    spans = boxes[:, -1, 1] - boxes[:, 0, 0]
    texts = np.empty(len(spans), f"S{spans.max(initial=1)}")
    for span in np.flatnonzero(np.bincount(spans)).tolist():
        chosen = spans == span
        letters = sliding_window_view(sequences.codes, span)[starts[chosen]]
        letters[reverse[chosen]] = reverse_complement(letters[reverse[chosen]])
        texts[chosen] = sequences.alphabet.spell(letters)
    return texts
