"""A set of sequences in one flat array."""

import functools
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpumotif.model.alphabet import Alphabet
from gpumotif.model.origins import AnyOrigin
from gpumotif.model.threads import each, in_blocks

_FINGERPRINT_LETTERS = 16


@dataclass(frozen=True, eq=False)
class Sequences:
    """Sequence i is `codes[starts[i] : starts[i + 1] - 1]`.

    One ambiguous code follows each sequence. No site holds an ambiguous code, so a scan of the
    whole array never finds a box that runs from one sequence into the next.
    """

    ids: list[str]
    codes: np.ndarray
    starts: np.ndarray
    alphabet: Alphabet
    origins: list[AnyOrigin] | None = None
    # A reader may keep them, for the scores. An interval's is its name and its signal.
    headers: list[str] | None = None

    @classmethod
    def join(cls, ids: list[str], rows: Sequence[np.ndarray], alphabet: Alphabet) -> "Sequences":
        separator = np.array([alphabet.size], np.uint8)
        codes = np.concatenate([part for row in rows for part in (row, separator)], dtype=np.uint8)
        return cls(ids, codes, np.cumsum([0, *(len(row) + 1 for row in rows)]), alphabet)

    @classmethod
    def pooled(cls, sets: Sequence["Sequences"]) -> "Sequences":
        """One set after another, without ids."""
        if len(sets) == 1:
            return sets[0].stretches(sets[0].starts[:-1], sets[0].lengths)
        starts = np.append(0, np.concatenate([it.lengths + 1 for it in sets]).cumsum())
        codes = np.empty(starts[-1], np.uint8)
        places = np.split(codes, np.cumsum([len(it.codes) for it in sets[:-1]], dtype=int))
        each(lambda at: np.copyto(places[at], sets[at].codes), range(len(sets)))
        return cls([""] * (len(starts) - 1), codes, starts, sets[0].alphabet)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: int) -> np.ndarray:
        return self.codes[self.starts[index] : self.starts[index + 1] - 1]

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts) - 1

    @property
    def is_separator(self) -> np.ndarray:
        marks = np.zeros(len(self.codes), bool)
        marks[self.starts[1:] - 1] = True
        return marks

    def index_at(self, positions: np.ndarray) -> np.ndarray:
        """The sequence that holds each position of `codes`."""
        return np.searchsorted(self.starts, positions, side="right") - 1

    def masked(self, hidden: np.ndarray) -> "Sequences":
        if not hidden.any():
            return replace(self)
        codes = np.empty_like(self.codes)

        def mask(some: slice) -> None:
            ambiguous = hidden[some] * np.uint8(self.alphabet.size)  # the highest code
            np.maximum(ambiguous, self.codes[some], out=codes[some])

        in_blocks(mask, len(codes))
        return replace(self, codes=codes)

    def without(self, dropped: np.ndarray) -> "Sequences":
        """With these positions cut out, and without origins."""
        if not dropped.any():
            return Sequences(self.ids, self.codes, self.starts, self.alphabet)
        lengths = self.lengths - np.add.reduceat(dropped, self.starts[:-1], dtype=np.int64)
        starts = np.append(0, (lengths + 1).cumsum())
        return Sequences(self.ids, self.codes[~dropped], starts, self.alphabet)

    def take(self, chosen: np.ndarray) -> "Sequences":
        """`chosen` must ascend."""
        if len(chosen) == len(self):
            return replace(self, headers=None)
        taken = self.reordered(chosen)
        origins = self.origins and [self.origins[index] for index in chosen]
        ids = [self.ids[index] for index in chosen]
        return replace(taken, ids=ids, origins=origins)

    def sample(self, letters: int) -> "Sequences":
        """Of whole sequences, with about so many letters; or all, if they have no more."""
        count = max(len(self) * letters // max(int(self.lengths.sum()), 1), 1)
        if count >= len(self):
            return self
        # Drawn at random, since an input may have a period.
        return self.take(np.sort(np.random.default_rng(0).choice(len(self), count, replace=False)))

    def stretches(self, firsts: np.ndarray, lengths: np.ndarray) -> "Sequences":
        """New sequences without ids, from so many letters at each of these positions of `codes`."""
        starts = np.append(0, (lengths + 1).cumsum())
        stops = firsts + lengths
        if np.array_equal(firsts, self.starts[:-1]) and np.array_equal(starts, self.starts):
            codes = self.codes
        elif len(firsts) and lengths.min() == lengths.max() and stops.max() < len(self.codes):
            codes = self._equal_stretches(firsts, lengths[0])  # ten times as fast
        else:
            separator = bytearray([self.alphabet.size])
            text = self.codes.tobytes().ljust(stops.max(initial=0), separator)
            bounds = zip(firsts.tolist(), stops.tolist(), strict=True)
            rows = [text[first:stop] for first, stop in bounds]
            codes = np.frombuffer(separator.join([*rows, b""]), np.uint8)
        return Sequences([""] * len(firsts), codes, starts, self.alphabet)

    def _equal_stretches(self, firsts: np.ndarray, length: int) -> np.ndarray:
        windows = sliding_window_view(self.codes, length + 1)
        rows = np.empty((len(firsts), length + 1), np.uint8)

        def copy(some: slice) -> None:
            rows[some] = windows[firsts[some]]
            rows[some, -1] = self.alphabet.size

        in_blocks(copy, len(rows), rows.size)
        return rows.ravel()

    def between(self, first: int, stop: int) -> "Sequences":
        """Return these positions of `codes`, without ids. The outer two sequences may be cut."""
        if first == 0 and stop >= len(self.codes):
            return self
        codes = np.append(self.codes[first:stop], np.uint8(self.alphabet.size))
        inner = self.starts[slice(*self.starts.searchsorted([first, stop], side="right"))]
        starts = np.concatenate([[0], inner - first, [len(codes)]])
        return Sequences([""] * (len(starts) - 1), codes, starts, self.alphabet)

    def reordered(self, chosen: np.ndarray) -> "Sequences":
        """In the order given, and without ids."""
        return self.stretches(self.starts[chosen], self.lengths[chosen])

    def first_copies(self) -> np.ndarray:
        """[sequence] the first that is the same, which may be itself."""
        fingerprints = np.concatenate(in_blocks(self._fingerprints, len(self), len(self.codes)))
        ranked = np.sort(fingerprints)
        shared = ranked[1:][ranked[1:] == ranked[:-1]]
        suspects = np.flatnonzero(
            shared.searchsorted(fingerprints, "right") > shared.searchsorted(fingerprints)
        )
        text = self.codes.data
        bounds = zip(
            self.starts[suspects].tolist(), self.starts[suspects + 1].tolist(), strict=True
        )
        rows = (text[start:end].tobytes() for start, end in bounds)
        seen: dict[bytes, int] = {}
        firsts = np.arange(len(self))
        firsts[suspects] = list(map(seen.setdefault, rows, suspects.tolist()))
        return firsts

    def _fingerprints(self, some: slice) -> np.ndarray:
        """[sequence] a number that equal ones share, from letters at even steps along it."""
        lengths = self.lengths[some]
        steps = lengths[:, None] * np.arange(_FINGERPRINT_LETTERS) // _FINGERPRINT_LETTERS
        letters = self.codes[self.starts[:-1][some, None] + steps]
        place_values = (self.alphabet.size + 1) ** np.arange(
            _FINGERPRINT_LETTERS + 1, dtype=np.uint64
        )
        return letters @ place_values[:-1] + lengths.astype(np.uint64) * place_values[-1]

    def duplicates(self) -> np.ndarray:
        """Which sequences are the same as an earlier one."""
        return self.first_copies() < np.arange(len(self))

    def count_with(self, chosen: np.ndarray) -> int:
        """How many sequences have one of the chosen positions, and no ambiguous letter there."""

        def count(some: slice) -> int:
            bounds = self.starts[some.start : some.stop + 1]
            own = slice(bounds[0], bounds[-1])
            is_letter = chosen[own] & (self.codes[own] < self.alphabet.size)
            return int(np.logical_or.reduceat(is_letter, bounds[:-1] - bounds[0]).sum())

        return sum(in_blocks(count, len(self), len(self.codes)))

    def letter_counts(self) -> np.ndarray:
        def count(some: slice) -> list[np.intp]:
            return [np.count_nonzero(self.codes[some] == it) for it in range(self.alphabet.size)]

        return np.asarray(np.sum(in_blocks(count, len(self.codes)), axis=0))

    def letter_count(self) -> int:
        """Of those that are not ambiguous."""
        size = self.alphabet.size
        return sum(
            in_blocks(lambda it: int(np.count_nonzero(self.codes[it] < size)), len(self.codes))
        )

    def window_counts(self, length: int) -> np.ndarray:
        """For each sequence, its windows of this length that hold no ambiguous letter."""
        breaks = np.flatnonzero(self.codes == self.alphabet.size)
        windows = np.maximum(np.diff(breaks, prepend=-1) - length, 0)
        return np.bincount(self.index_at(breaks), windows, len(self)).astype(np.int64)

    def checksum(self) -> str:
        return checksum(self.alphabet, self.ids, self.origins, [self.codes])


def union(*masks: np.ndarray) -> np.ndarray:
    """Most masks are empty, and those take no memory until they are written to."""
    return functools.reduce(np.logical_or, [it for it in masks if it.any()] or masks[:1])


class Part(NamedTuple):
    """Some records. The first may go on from the part before, and the last into the next."""

    sequences: Sequences
    first_record: int
    offset: int  # of the first sequence in its record
    own: range  # of its positions; other parts have the rest too


def checksum(
    alphabet: Alphabet, ids: list[str], origins: list[AnyOrigin] | None, codes: Iterable[np.ndarray]
) -> str:
    digest = hashlib.sha256(json.dumps([alphabet.name, ids, origins]).encode())
    for part in codes:
        digest.update(part.data)
    return f"sha256:{digest.hexdigest()}"
