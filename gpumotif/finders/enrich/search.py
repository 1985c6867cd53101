"""The whole of `enrich`: score, test, group and describe."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.best_sites import BestSites
from gpumotif.finders.enrich.comparison import Sets, sets_of, size_of
from gpumotif.finders.enrich.groups import Groups
from gpumotif.finders.enrich.scoring import Scorer
from gpumotif.finders.enrich.survey import RepeatMap, SiteSurvey, Spread, survey
from gpumotif.finders.enrich.thresholds import (
    Comparison,
    Tally,
    Tests,
    fisher_tests,
    shares_at,
    within,
)
from gpumotif.masking.primers import ConstantEnd
from gpumotif.masking.together import Prepared
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.false_discovery import log10_q_values
from gpumotif.model.matcher import Matcher
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import SIMPLE_REPEAT, Motifs, plain_values
from gpumotif.model.parameters import SIGNIFICANT
from gpumotif.model.pattern import Pattern
from gpumotif.model.sites import Places
from gpumotif.model.threads import together
from gpumotif.model.wording import Note
from gpumotif.run.runner import Runner
from gpumotif.sites.matching import find_sites
from gpumotif.stats.background import Background

_REPRESENTATIVES_IN_A_SUMMARY = 10


class KnownRanking(NamedTuple):
    """Every motif's row, best first."""

    columns: dict[str, np.ndarray]
    motifs: list[KnownMotif]
    matchers: list[Matcher]
    summary: dict[str, Any]

    def representatives(self, top: int) -> list[int]:
        return np.flatnonzero(self.columns["group"] == self.columns["id"])[:top].tolist()

    def as_summary(self) -> dict[str, Any]:
        """For another command's result to keep: the whole table, and the best representatives' matrices."""
        columns = {name: plain_values(column) for name, column in self.columns.items()}
        representatives = [
            {"row": at, "matrix": self.motifs[at].flat().round(4).tolist()}
            for at in self.representatives(_REPRESENTATIVES_IN_A_SUMMARY)
        ]
        return {**self.summary, "columns": columns, "leaders": representatives}


class _Measured(NamedTuple):
    """What the input's best sites say of some motifs."""

    tests: Tests
    surveys: list[SiteSurvey]
    copy_free: np.ndarray  # a `Tally.within` of the whole sequences that have no copy

    @classmethod
    def joined(cls, batches: Sequence["_Measured"]) -> "_Measured":
        tests, surveys, tallies = zip(*batches, strict=True)
        return cls(
            Tests.joined(tests), [it for own in surveys for it in own], np.concatenate(tallies)
        )


def rank_known(
    prepared: Prepared,
    runner: Runner,
    known: Sequence[KnownMotif],
    seed: int,
    note: Note,
    depleted: bool = False,
) -> KnownRanking:
    stranded = prepared.stranded
    sets, scorer = together(
        lambda: sets_of(runner.backend, prepared, depleted, seed, note),
        lambda: Scorer(known, stranded.frequencies, stranded.both_strands),
    )
    sequences = sets.whole.fitted
    note(f"known motifs are measured against {sets.description}")
    comparison, theirs = sets.comparison(scorer, runner)
    measured, of_pieces = _measure(scorer, runner, sets, comparison, depleted, seed)
    tests, surveys, copy_free = measured
    whole = sets.whole.reported_tally(scorer, runner, copy_free)
    ours = sets.pieces.reported_tally(scorer, runner, of_pieces) if sets.pieces else whole
    shares = shares_at(tests.max_penalty, ours, theirs, are_pieces=bool(sets.pieces))

    effects = 1 / shares.fold if depleted else shares.fold
    order = np.lexsort((-effects, tests.log10_p))
    groups = Groups(len(sequences.codes), sequences.letter_count())
    representatives = np.empty(len(known), int)
    for at in order.tolist():
        excess = len(surveys[at].starts) * (1 - 1 / effects[at])
        representatives[at] = groups.join(at, surveys[at].starts, scorer.widths[at], excess)
    pairs = zip(scorer.matchers, tests.max_penalty.tolist(), strict=True)
    matchers = [replace(matcher, allowance=max_penalty) for matcher, max_penalty in pairs]
    ids = np.array([it.id for it in known])
    patterns = Pattern.of_many([(it.boxes, it.gaps) for it in known], sequences.alphabet)
    columns = {
        "id": ids,
        "pattern": np.array(list(map(str, patterns)), "S"),
        "support": whole.at(tests.max_penalty[:, None])[:, 0],
        "score": 0 - tests.log10_p,
        "log10_e_value": tests.log10_p + math.log10(len(known)),
        "name": np.array([it.name for it in known]),
        "group": ids[representatives],
        "group_size": np.bincount(representatives)[representatives],
        "log10_q_value": log10_q_values(tests.log10_p, len(known)),
        **shares._asdict(),
        "position": np.array([it.position for it in surveys]),
        "position_bits": np.array([it.position_bits for it in surveys]).round(3),
        "threshold": np.array([it.threshold for it in matchers]),
        "label": np.where(tests.is_repeat, SIMPLE_REPEAT, ""),
    }
    return KnownRanking(
        {name: column[order] for name, column in columns.items()},
        [known[at] for at in order],
        [matchers[at] for at in order],
        {"control": sets.description},
    )


def _measure(
    scorer: Scorer, runner: Runner, sets: Sets, comparison: Comparison, depleted: bool, seed: int
) -> tuple[_Measured, np.ndarray]:
    """Test every motif, and survey its sites in the whole sequences. The array is `copy_free` for any pieces."""
    sequences = sets.whole.fitted
    tested = sets.pieces or sets.whole
    size = size_of(tested.fitted)
    repeats = RepeatMap.of(tested.fitted, sets.in_repeat)
    spread = Spread.of(sequences, seed)
    database = len(scorer.matchers)

    def test(some: slice, best: BestSites) -> Tests:
        ours = Tally(within(best.tallies), *size)
        in_repeats = Tally(repeats.within(best, scorer.widths[some]), *size)
        most = scorer.max_penalties[some]
        return fisher_tests(ours, in_repeats, comparison.take(some), depleted, most, database)

    def test_pieces(some: slice, best: BestSites) -> tuple[Tests, np.ndarray]:
        return test(some, best), tested.within_copy_free(best)

    tests_of_pieces = None
    copy_free_pieces = np.empty(0)
    if sets.pieces:
        batches = scorer.each(runner, tested.fitted, seed, True, test_pieces)
        tests_of_pieces = Tests.joined([it for it, _ in batches])
        copy_free_pieces = np.concatenate([it for _, it in batches])

    def measure(some: slice, best: BestSites) -> _Measured:
        tests = tests_of_pieces.take(some) if tests_of_pieces else test(some, best)
        surveys = survey(sequences, spread, best, tests.max_penalty, scorer.widths[some], database)
        return _Measured(tests, surveys, sets.whole.within_copy_free(best))

    measured = scorer.each(runner, sequences, seed, True, measure)
    return _Measured.joined(measured), copy_free_pieces


def is_asked_about(end: ConstantEnd, known: Sequence[KnownMotif], alphabet: Alphabet) -> bool:
    """Whether it holds a motif's best word, or lies within one, at a length that chance would not give."""
    word = alphabet.decode(end.letters)
    best_words = (alphabet.decode(it.flat().argmax(axis=1).astype(np.uint8)) for it in known)
    shared = [min(len(it), len(word)) for it in best_words if it in word or word in it]
    return bool(shared) and len(known) * 4.0 ** -max(shared) < SIGNIFICANT


def enriched_motifs(
    prepared: Prepared,
    runner: Runner,
    known: Sequence[KnownMotif],
    seed: int,
    top: int,
    depleted: bool,
) -> tuple[Motifs, dict[str, Any]]:
    """The `top` representatives get their sites. The others above the last of those get only a matrix."""
    ranking = rank_known(prepared, runner, known, seed, runner.note, depleted)
    stranded = prepared.stranded
    background = Background(stranded.frequencies)
    representatives = ranking.representatives(top)
    matchers = [ranking.matchers[at] for at in representatives]
    reported = prepared.dataset.reported
    sites = find_sites(runner.backend, reported, matchers, stranded.both_strands, runner.note)
    found = dict(zip(representatives, sites, strict=True))
    profiles = []
    for at in range(representatives[-1] + 1 if representatives else 0):
        boxes = ranking.motifs[at].boxes
        places, scores = found.pop(at, (Places.none(len(boxes)), np.empty(0, np.int64)))
        is_counted = ~places.have_ambiguous_gaps(reported)
        as_given = prepared.order.as_given(places.take(is_counted))
        scores = scores[is_counted]
        profiles.append(
            stranded.matched_profile(ranking.matchers[at], as_given, scores, background, boxes)
        )
    return Motifs(ranking.columns, profiles, reported.alphabet.letters), ranking.summary
