"""Sites of known patterns and matrices, in sequences that come a part at a time."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.native import kernel
from gpumotif.finders.matching import Matcher, Matchers, Matches
from gpumotif.finders.stranded import join_boxes
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motifs, Profile
from gpumotif.model.pattern import Pattern
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places, Records, Sites
from gpumotif.model.stored_sites import SiteStore, StoredSites
from gpumotif.run.runner import Runner
from gpumotif.stats.background import Background

_UNITS_PER_BIT = 100
_MOTIFS_PER_TASK = 256


class Part(NamedTuple):
    """Some records. The first may go on from the part before, and the last into the next."""

    sequences: Sequences
    first_record: int
    offset: int  # of the first sequence in its record
    repeated: int  # letters at the start that the part before has too


@dataclass(frozen=True, eq=False)
class Query:
    id: str
    name: str
    pattern: Pattern
    matrices: Sequence[np.ndarray]
    matcher: Matcher
    p_values: np.ndarray  # [shortfall from the best score]
    units: int  # of the matcher's scores, in one of the reported score

    @property
    def longest(self) -> int:
        return sum(self.matcher.widths) + sum(gap[-1] for gap in self.matcher.gaps)

    @classmethod
    def of_pattern(
        cls,
        name: str,
        pattern: Pattern,
        alphabet: Alphabet,
        mismatches: int,
        background: Background,
    ) -> "Query":
        matcher = Matcher(pattern.matches(alphabet), pattern.gaps, mismatches)
        return cls(
            name, "", pattern, pattern.matrices(alphabet), matcher, matcher.p_values(background), 1
        )

    @classmethod
    def of_matrix(
        cls, motif: KnownMotif, alphabet: Alphabet, p_value: float, background: Background
    ) -> "Query":
        """Scores are log-odds in bits, rounded; the p-values are exact for the rounded scores."""
        shares = background.frequencies
        boxes = [
            np.rint(np.log2(box / shares) * _UNITS_PER_BIT).astype(np.int64)
            for box in motif.smoothed(shares)
        ]
        everything = Matcher(
            boxes, motif.gaps, sum(int(np.ptp(box, axis=1).sum()) for box in boxes)
        )
        p_values = everything.p_values(background)
        allowed = int(np.searchsorted(p_values, p_value * (1 + 1e-9), side="right"))
        pattern = Pattern.of_matrices(motif.boxes, motif.gaps, alphabet)
        matcher = replace(everything, allowance=allowed - 1, is_one_strand=motif.is_one_strand)
        return cls(
            motif.id,
            motif.name,
            pattern,
            motif.boxes,
            matcher,
            p_values[:allowed].copy(),
            _UNITS_PER_BIT,
        )


class _Task:
    """Some queries, with what their sites need in arrays, so that all are described at once."""

    def __init__(self, queries: list[Query], numbers: np.ndarray, both_strands: bool) -> None:
        own = [queries[number] for number in numbers]
        self.numbers, self.longest = numbers, max(it.longest for it in own)
        self.matchers = Matchers([it.matcher for it in own], both_strands)
        self.is_palindrome = np.array([both_strands and it.matcher.is_palindrome() for it in own])
        self._firsts = np.cumsum([0, *(len(it.p_values) for it in own)])
        self._p_values = np.concatenate([it.p_values for it in own])
        self._scores = np.concatenate(
            [(it.matcher.best - np.arange(len(it.p_values))) / it.units for it in own]
        )

    def described(self, part: Part, records: Records, matches: Matches) -> Sites:
        (owners, (boxes, reverse), shortfalls), sequences = matches, part.sequences
        texts, alphabet = np.zeros((len(owners), self.longest), np.uint8), sequences.alphabet
        symbols = np.frombuffer(alphabet.decode(np.arange(alphabet.size + 1)).encode(), np.uint8)
        _spell(sequences.codes, boxes, reverse, symbols, texts)
        record, origins = sequences.index_at(boxes[:, 0, 0]), sequences.starts.copy()
        origins[0] -= part.offset
        rank, places = (
            self._firsts[owners] + shortfalls,
            Places(boxes - origins[record, None, None], reverse),
        )
        columns = self._scores[rank], self._p_values[rank], texts.view(f"S{self.longest}")[:, 0]
        return Sites(records, record + part.first_record, places, *columns)


@kernel
def _spell(
    codes: np.ndarray,
    boxes: np.ndarray,
    reverse: np.ndarray,
    symbols: np.ndarray,
    texts: np.ndarray,
) -> None:
    for site in range(len(texts)):
        letters = codes[boxes[site, 0, 0] : boxes[site, -1, 1]]
        for column in range(len(letters)):
            code = letters[len(letters) - 1 - column if reverse[site] else column]
            texts[site, column] = symbols[code ^ 3 * (reverse[site] & (code < 4))]


def scan_parts(
    parts: Iterable[Part],
    records: Records,
    queries: list[Query],
    runner: Runner,
    both_strands: bool,
    folder: Path | None,
) -> list[Sites] | list[StoredSites]:
    """Each query's sites. Parts must overlap by the longest site less one."""
    by_length, tasks = np.argsort([it.longest for it in queries], kind="stable"), []
    shapes: dict[int, tuple[int, int]] = {}
    for portion in runner.portions(len(queries)):
        for first in range(0, len(portion), _MOTIFS_PER_TASK):
            tasks.append(
                task := _Task(
                    queries, by_length[portion[first : first + _MOTIFS_PER_TASK]], both_strands
                )
            )
            shapes |= {at: (len(queries[at].matrices), task.longest) for at in task.numbers}
    store = SiteStore(records, [shapes[at] for at in range(len(queries))], folder)
    for number, part in enumerate(parts):
        runner.map(functools.partial(_scan, number, part, store), tasks, "scan")
    return store.by_motif()


def _scan(number: int, part: Part, store: SiteStore, backend: Backend, task: _Task) -> None:
    for matches in task.matchers.matches(backend, part.sequences):
        owners, sites = matches.owners, task.described(part, store.records, matches)
        is_new = matches.places.boxes[:, -1, 1] > part.repeated
        if store.records.origins and sites:
            is_new &= _is_first_at_its_place(owners, sites, task.is_palindrome[owners])
        if not is_new.all():
            owners, sites = owners[is_new], sites.take(is_new)
        store.add(task.numbers[owners], number, sites)


def _is_first_at_its_place(
    owners: np.ndarray, sites: Sites, is_palindrome: np.ndarray
) -> np.ndarray:
    """Intervals may overlap. A site stays with the first that has it."""
    names, (boxes, reverse) = sites.located()
    chromosomes, is_first = np.unique(names, return_inverse=True)[1], np.zeros(len(sites), bool)
    keys = np.column_stack(
        [owners, chromosomes, boxes.reshape(len(boxes), -1), reverse | is_palindrome]
    )
    is_first[np.unique(keys, axis=0, return_index=True)[1]] = True
    return is_first


def as_motifs(
    queries: list[Query],
    sites: Sequence[Sites | StoredSites],
    alphabet: Alphabet,
    background: Background,
) -> Motifs:
    """In the order given. A motif's score is that of its best site."""
    profiles = []
    for query, found in zip(queries, sites, strict=True):
        places = next(found.chunks()).places if query.matcher.gaps else Places.none(1)
        joined = join_boxes(query.matrices, places, query.matcher.gaps, background.frequencies)
        profiles.append(Profile(*joined, found))
    columns = {
        "id": np.array([query.id for query in queries]),
        "pattern": np.array([str(query.pattern) for query in queries], "S"),
        "support": np.array([profile.support for profile in profiles]),
        "score": np.array([found.best_score for found in sites]),
        "log10_e_value": np.full(len(queries), np.nan),
        "name": np.array([query.name for query in queries]),
    }
    return Motifs(columns, profiles, alphabet.letters)
