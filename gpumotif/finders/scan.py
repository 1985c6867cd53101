"""Sites of known patterns and matrices, in sequences that come a part at a time."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.native import kernel
from gpumotif.formats.sequences.stream import Spool, Whole
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.expressions import Expression, Form
from gpumotif.model.matcher import Matcher
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motifs, Profile
from gpumotif.model.pattern import Pattern
from gpumotif.model.sequences import Part
from gpumotif.model.sites import Places, Records, Sites
from gpumotif.model.stored_sites import SiteStore, StoredSites
from gpumotif.run.runner import Runner
from gpumotif.sites.expressions import lies_where_it_must, merged
from gpumotif.sites.matching import Matchers, Matches
from gpumotif.sites.scoring import allowance_at, matcher_of_known, p_values_of
from gpumotif.sites.stranded import join_boxes
from gpumotif.stats.background import Background

_MOTIFS_PER_TASK = 256
_STEPS_PER_THREAD = 4  # at the least, so that the threads end together


@dataclass(frozen=True, eq=False)
class Query:
    id: str
    name: str
    pattern: Pattern
    matrices: Sequence[np.ndarray]
    matcher: Matcher
    p_values: np.ndarray  # [shortfall from the best score]
    form: Form | None = None  # if it is one of an expression's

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
        p_values = p_values_of(matcher, background)
        return cls(name, "", pattern, pattern.matrices(alphabet), matcher, p_values)

    @classmethod
    def of_form(
        cls, name: str, form: Form, alphabet: Alphabet, mismatches: int, background: Background
    ) -> "Query":
        plain = cls.of_pattern(name, form.pattern, alphabet, mismatches, background)
        matcher = replace(plain.matcher, is_anchored=form.at_start or form.at_end)
        return replace(plain, matcher=matcher, form=form)

    @classmethod
    def of_matrix(
        cls, motif: KnownMotif, alphabet: Alphabet, p_value: float | None, background: Background
    ) -> "Query":
        """Keep the matcher of a result's motif. Any other gets log-odds, and its threshold by the p-value."""
        matcher = motif.matcher or matcher_of_known(motif, background.frequencies)
        p_values = p_values_of(matcher, background)
        allowance = matcher.allowance
        if not motif.matcher:
            allowance = allowance_at(p_value, p_values, matcher.units)
        matcher = replace(matcher, allowance=allowance, is_one_strand=motif.is_one_strand)
        pattern = Pattern.of_matrices(motif.boxes, motif.gaps, alphabet)
        of_sites = p_values[: allowance + 1].copy()
        return cls(motif.id, motif.name, pattern, motif.boxes, matcher, of_sites)


class _Task:
    """Some queries, with what their sites need in arrays, so that all are described at once."""

    def __init__(self, queries: list[Query], numbers: np.ndarray, both_strands: bool) -> None:
        own = [queries[number] for number in numbers]
        self.numbers = numbers
        self.longest = max(it.matcher.span for it in own)
        self.matchers = Matchers([it.matcher for it in own], both_strands)
        self.forms = [
            (at, it.form) for at, it in enumerate(own) if it.form and it.matcher.is_anchored
        ]
        self.is_palindrome = np.array([both_strands and it.matcher.is_palindrome() for it in own])
        self._firsts = np.cumsum([0, *(len(it.p_values) for it in own)])
        self._p_values = np.concatenate([it.p_values for it in own])
        self._scores = np.concatenate(
            [(it.matcher.best - np.arange(len(it.p_values))) / it.matcher.units for it in own]
        )

    def described(self, part: Part, records: Records, matches: Matches) -> Sites:
        owners, (boxes, reverse), shortfalls = matches
        sequences = part.sequences
        texts = np.zeros((len(owners), self.longest), np.uint8)
        alphabet = sequences.alphabet
        symbols = np.frombuffer(alphabet.decode(np.arange(alphabet.size + 1)).encode(), np.uint8)
        _spell(sequences.codes, boxes, reverse, symbols, texts)
        record = sequences.index_at(boxes[:, 0, 0])
        origins = sequences.starts.copy()
        origins[0] -= part.offset
        rank = self._firsts[owners] + shortfalls
        places = Places(boxes - origins[record, None, None], reverse)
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


class Scanned(NamedTuple):
    sites: Sites | StoredSites
    sharers: np.ndarray  # records with a site that is listed for an earlier interval


def scan_parts(
    spool: Spool | Whole,
    queries: list[Query],
    runner: Runner,
    both_strands: bool,
    folder: Path | None,
) -> list[Scanned]:
    """Return each query's sites. Threads take whole parts, and share out the queries only if those are few."""
    by_length = np.argsort([it.matcher.span for it in queries], kind="stable")
    hands = 1 if runner.threads == 1 else -(-_STEPS_PER_THREAD * runner.threads // spool.part_count)
    tasks = []
    shapes: dict[int, tuple[int, int]] = {}
    for hand in range(hands):
        own = by_length[hand::hands]
        for first in range(0, len(own), _MOTIFS_PER_TASK):
            task = _Task(queries, own[first : first + _MOTIFS_PER_TASK], both_strands)
            tasks.append(task)
            shapes |= {at: (len(queries[at].matrices), task.longest) for at in task.numbers}
    records = spool.records
    store = SiteStore(records, [shapes[at] for at in range(len(queries))], folder)
    record_ends = spool.ends() if any(it.matcher.is_anchored for it in queries) else np.empty(0)
    sharers: dict[int, np.ndarray] = {}
    overlap = max(it.matcher.span for it in queries) - 1
    margin = max(it.matcher.reach for it in queries)
    part_at = functools.lru_cache(runner.threads)(spool.part)

    def scan(backend: Backend, step: tuple[int, _Task]) -> None:
        number, task = step
        part = part_at(number, overlap, margin)
        for matches in task.matchers.matches(backend, part.sequences):
            owners = matches.owners
            sites = task.described(part, records, matches)
            last_letters = matches.places.boxes[:, -1, 1] - 1
            is_new = (part.own.start <= last_letters) & (last_letters < part.own.stop)
            for owner, form in task.forms:
                own = slice(*owners.searchsorted([owner, owner + 1]))
                is_new[own] &= lies_where_it_must(form, sites.take(own), record_ends)
            if not is_new.all():
                owners = owners[is_new]
                sites = sites.take(is_new)
            # Intervals come as one part, so all the sites of a place are here.
            is_first = sites.first_at_each_place(owners, task.is_palindrome[owners])
            if not is_first.all():
                for owner in np.unique(owners[~is_first]):
                    own = slice(*owners.searchsorted([owner, owner + 1]))
                    sharers[task.numbers[owner]] = np.unique(sites.record[own][~is_first[own]])
                owners = owners[is_first]
                sites = sites.take(is_first)
            store.add(task.numbers[owners], number, sites)

    runner.map(scan, list(itertools.product(range(spool.part_count), tasks)), "scan")
    nobody = np.empty(0, np.int64)
    return [Scanned(sites, sharers.get(at, nobody)) for at, sites in enumerate(store.by_motif())]


def as_motifs(
    queries: list[Query],
    scanned: list[Scanned],
    expressions: dict[str, Expression],
    alphabet: Alphabet,
    background: Background,
    both_strands: bool,
) -> Motifs:
    """In the order given, with the forms of an expression as one. A motif's score is its best site's."""
    by_id: dict[str, list[int]] = defaultdict(list)
    for at, query in enumerate(queries):
        by_id[query.id].append(at)
    firsts = [queries[own[0]] for own in by_id.values()]
    profiles = []
    supports = []
    for query, own in zip(firsts, by_id.values(), strict=True):
        sites = scanned[own[0]].sites
        gaps = query.matcher.gaps
        places = next(sites.chunks()).places if gaps else Places.none(1)
        matrix, boxes = join_boxes(query.matrices, places, gaps, background.frequencies)
        if len(own) > 1:
            sites = merged([scanned[at].sites.whole() for at in own])
            boxes = ((0, len(matrix)),)
        is_one_strand = query.matcher.is_one_strand or not both_strands
        matcher = None if query.form else replace(query.matcher, is_one_strand=is_one_strand)
        profiles.append(Profile(matrix, boxes, sites, matcher))
        supports.append(_support(sites, np.concatenate([scanned[at].sharers for at in own])))
    columns = {
        "id": np.array(list(by_id)),
        "pattern": np.array([str(expressions.get(it.id, it.pattern)) for it in firsts], "S"),
        "support": np.array(supports),
        "score": np.array([profile.sites.best_score for profile in profiles]),
        "log10_e_value": np.full(len(firsts), np.nan),
        "name": np.array([query.name for query in firsts]),
    }
    return Motifs(columns, profiles, alphabet.letters)


def _support(sites: Sites | StoredSites, sharers: np.ndarray) -> int:
    if not len(sharers):
        return sites.support
    return len(np.unique(np.concatenate([sharers, *(it.record for it in sites.chunks())])))
