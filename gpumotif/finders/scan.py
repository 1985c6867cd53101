"""Sites of known patterns and matrices, in sequences that come a part at a time."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.finders.matching import Matcher, find_sites
from gpumotif.finders.stranded import join_boxes
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motifs, Profile
from gpumotif.model.pattern import Pattern
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Sites
from gpumotif.model.stored_sites import SiteStore, StoredSites
from gpumotif.run.runner import Runner
from gpumotif.stats.background import Background

_UNITS_PER_BIT = 100
_MOTIFS_PER_TASK = 64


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


def scan_parts(
    parts: Iterable[Part],
    store: SiteStore,
    queries: list[Query],
    runner: Runner,
    both_strands: bool,
) -> None:
    """Parts must overlap by the longest site less one."""
    step = min(-(-len(queries) // runner.lanes), _MOTIFS_PER_TASK)
    numbered = list(enumerate(queries))
    tasks = [numbered[first : first + step] for first in range(0, len(queries), step)]
    for number, part in enumerate(parts):
        runner.map(functools.partial(_scan, number, part, store, both_strands), tasks, "scan")


def _scan(
    number: int,
    part: Part,
    store: SiteStore,
    both_strands: bool,
    backend: Backend,
    queries: list[tuple[int, Query]],
) -> None:
    found = find_sites(backend, part.sequences, [it.matcher for _, it in queries], both_strands)
    for (motif, query), (places, scores) in zip(queries, found, strict=True):
        is_new = places.boxes[:, -1, 1] > part.repeated
        places, scores = places.take(is_new), scores[is_new]
        p_values = query.p_values[query.matcher.best - scores]
        sites = Sites.found_in(
            part.sequences, store.records, places, scores / query.units, p_values
        )
        sites.places.boxes[sites.record == 0] += part.offset
        sites = replace(sites, record=sites.record + part.first_record)
        if store.records.origins:
            sites = _each_place_once(sites, both_strands and query.matcher.is_palindrome())
        store.add(motif, number, sites)


def _each_place_once(sites: Sites, is_palindrome: bool) -> Sites:
    """Intervals may overlap. A site stays with the first that has it."""
    if not sites:
        return sites
    names, (boxes, reverse) = sites.located()
    chromosomes = np.unique(names, return_inverse=True)[1]
    keys = np.column_stack([chromosomes, boxes.reshape(len(boxes), -1), reverse | is_palindrome])
    return sites.take(np.sort(np.unique(keys, axis=0, return_index=True)[1]))


def as_motifs(
    queries: list[Query],
    sites: Sequence[Sites | StoredSites],
    alphabet: Alphabet,
    background: Background,
) -> Motifs:
    """In the order given. A motif's score is that of its best site."""
    profiles = []
    for query, found in zip(queries, sites, strict=True):
        places = next(found.chunks()).places
        joined = join_boxes(query.matrices, places, query.matcher.gaps, background.frequencies)
        profiles.append(Profile(*joined, found))
    columns = {
        "id": np.array([query.id for query in queries]),
        "pattern": np.array([str(query.pattern) for query in queries], "S"),
        "support": np.array([profile.support for profile in profiles]),
        "score": np.array([_best_score(found) for found in sites]),
        "log10_e_value": np.full(len(queries), np.nan),
        "name": np.array([query.name for query in queries]),
    }
    return Motifs(columns, profiles, alphabet.letters)


def _best_score(sites: Sites | StoredSites) -> float:
    return max((chunk.scores.max() for chunk in sites.chunks() if chunk), default=np.nan)
