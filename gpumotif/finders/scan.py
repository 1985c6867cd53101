"""Sites of known patterns and matrices, in sequences that come a part at a time."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.finders.matching import Matcher, find_sites, require_few_sites
from gpumotif.finders.stranded import join_boxes
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motifs, Profile
from gpumotif.model.pattern import Pattern
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Records, Sites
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
        matcher = replace(everything, allowance=allowed - 1)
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
    records: Records,
    queries: list[Query],
    runner: Runner,
    both_strands: bool,
) -> list[Sites]:
    """Parts must overlap by the longest site less one."""
    tasks = [
        queries[first : first + _MOTIFS_PER_TASK]
        for first in range(0, len(queries), _MOTIFS_PER_TASK)
    ]
    found: list[list[Sites]] = [[] for _ in queries]
    count = 0
    for part in parts:
        scanned = runner.map(functools.partial(_scan, part, records, both_strands), tasks, "scan")
        for earlier, sites in zip(
            found, (sites for task in scanned for sites in task), strict=True
        ):
            earlier.append(sites)
            count += len(sites)
        require_few_sites(count)
    return [Sites.joined(parts) for parts in found]


def _scan(
    part: Part, records: Records, both_strands: bool, backend: Backend, queries: list[Query]
) -> list[Sites]:
    found, count = [], 0
    matchers = [query.matcher for query in queries]
    for query, (places, scores) in zip(
        queries, find_sites(backend, part.sequences, matchers, both_strands), strict=True
    ):
        count += len(scores)
        require_few_sites(count)
        is_new = places.boxes[:, -1, 1] > part.repeated
        scores = scores[is_new]
        sites = Sites.found_in(
            part.sequences,
            records,
            places.take(is_new),
            scores / query.units,
            query.p_values[query.matcher.best - scores],
        )
        sites.places.boxes[sites.record == 0] += part.offset
        found.append(replace(sites, record=sites.record + part.first_record))
    return found


def as_motifs(
    queries: list[Query], sites: list[Sites], alphabet: Alphabet, background: Background
) -> Motifs:
    """In the order given. A motif's score is that of its best site."""
    columns = {
        "id": np.array([query.id for query in queries]),
        "pattern": np.array([str(query.pattern) for query in queries], "S"),
        "support": np.array([len(np.unique(found.record)) for found in sites]),
        "score": np.array([found.scores.max() if len(found) else np.nan for found in sites]),
        "log10_e_value": np.full(len(queries), np.nan),
        "name": np.array([query.name for query in queries]),
    }
    profiles = [
        Profile(
            *join_boxes(query.matrices, found.places, query.matcher.gaps, background.frequencies),
            found,
        )
        for query, found in zip(queries, sites, strict=True)
    ]
    return Motifs(columns, profiles, alphabet.letters)
