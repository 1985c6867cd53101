"""Each matrix's best threshold, and its p-value with a Bonferroni correction for the thresholds tried."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.best_sites import NO_SITE
from gpumotif.model.parameters import SIGNIFICANT, SIMPLE_REPEAT_FRACTION
from gpumotif.stats.p_values import fold, log10_fisher_tail

# Of all sequences, whichever set they are in, that reach a threshold.
_FRACTIONS = np.array(
    [0.0005, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.11, 0.17, 0.25, 0.35, 0.5, 0.7]
)
_STRINGENT_DENSITY = 2e-4  # sites for each letter: a p-value of 1e-4 on either strand


class Tally(NamedTuple):
    within: np.ndarray  # [matrix, penalty] the sequences whose best site has no more
    sequences: int
    length: float  # the mean

    def take(self, some: slice) -> "Tally":
        return self._replace(within=self.within[some])

    def at(self, penalties: np.ndarray) -> np.ndarray:
        """[matrix, threshold] the sequences with a site."""
        return np.take_along_axis(self.within, penalties, axis=1)

    def scaled_to(self, length: float) -> "Tally":
        """What it would be for sequences of that length. Shorter ones say less."""
        if abs(math.log(length / self.length)) < 0.02:
            return self
        sequences = max(round(self.sequences * min(self.length / length, 1)), 1)
        fractions = 1 - (1 - self.within / self.sequences) ** (length / self.length)
        return Tally(np.rint(fractions * sequences).astype(np.int64), sequences, length)


class Tests(NamedTuple):
    """[matrix]"""

    max_penalty: np.ndarray  # of a site
    log10_p: np.ndarray
    is_repeat: np.ndarray  # many of its sites are in simple repeats

    @classmethod
    def joined(cls, batches: Sequence["Tests"]) -> "Tests":
        return cls._make(map(np.concatenate, zip(*batches, strict=True)))

    def take(self, some: slice) -> "Tests":
        return Tests._make(it[some] for it in self)


class ShareColumns(NamedTuple):
    """[matrix]"""

    share: np.ndarray
    control_share: np.ndarray
    fold: np.ndarray


def within(tallies: np.ndarray) -> np.ndarray:
    """From `BestSites.tallies` to a `Tally.within`."""
    return tallies[:, :NO_SITE].cumsum(axis=1, dtype=np.int64)


class Comparison(NamedTuple):
    """What the input is compared with."""

    shuffles: Tally
    control: Tally | None = None
    shuffled_control: Tally | None = None  # needed only for depletion

    def take(self, some: slice) -> "Comparison":
        return Comparison._make(it and it.take(some) for it in self)


def fisher_tests(
    ours: Tally,
    in_repeats: Tally,
    comparison: Comparison,
    depleted: bool,
    max_penalties: np.ndarray,
    database: int,
) -> Tests:
    """At one threshold, the input must differ from the control, and by more than composition explains.

    The shuffles keep simple repeats, so a matrix with many best sites `in_repeats` needs only to beat the control.
    No threshold is past `max_penalties` [matrix]. The best one of a matrix that is not significant among
    so many as the `database` has is an accident, so its sites are counted at a stringent one.
    """
    scaled = Comparison._make(it and it.scaled_to(ours.length) for it in comparison)
    control = scaled.control or scaled.shuffles
    pooled = ours.within + control.within
    total = ours.sequences + control.sequences
    fractions = _FRACTIONS[_FRACTIONS * total >= min(4, _FRACTIONS[-1] * total)]
    levels = np.column_stack(
        [(pooled < fraction * total).sum(axis=1) for fraction in fractions]
    ).clip(max=np.minimum(max_penalties, NO_SITE - 1)[:, None])
    tried = 1 + np.count_nonzero(np.diff(levels), axis=1)

    def log10_p_of_more(first: Tally, second: Tally) -> np.ndarray:
        return log10_fisher_tail(
            first.at(levels), first.sequences, second.at(levels), second.sequences
        )

    def is_repeat(penalties: np.ndarray) -> np.ndarray:
        return in_repeats.at(penalties) > SIMPLE_REPEAT_FRACTION * ours.at(penalties)

    if not depleted:
        log10_p = log10_p_of_more(ours, scaled.shuffles)
        if scaled.control:
            log10_p[is_repeat(levels)] = -np.inf
            log10_p = np.maximum(log10_p, log10_p_of_more(ours, control))
    else:
        log10_p = log10_p_of_more(scaled.shuffles, ours)
        if scaled.shuffled_control:  # either the input avoids the motif, or the control seeks it
            either = np.minimum(log10_p, log10_p_of_more(control, scaled.shuffled_control))
            log10_p = np.maximum(either + math.log10(2), log10_p_of_more(control, ours))

    log10_p = log10_p.round(9)
    corrected = np.minimum(log10_p.min(axis=1) + np.log10(tried), 0)
    best = np.take_along_axis(levels, log10_p.argmin(axis=1)[:, None], axis=1)
    is_chance = corrected + math.log10(database) >= math.log10(SIGNIFICANT)
    best[is_chance, 0] = np.minimum(_stringent(comparison.shuffles), max_penalties)[is_chance]
    return Tests(best[:, 0], corrected, is_repeat(best)[:, 0])


def shares_at(
    max_penalties: np.ndarray, ours: Tally, control: Tally, are_pieces: bool
) -> ShareColumns:
    """A piece's length is arbitrary, so the sites of pieces are compared by their density."""
    control = control.scaled_to(ours.length)
    seen = ours.at(max_penalties[:, None])[:, 0]
    in_control = control.at(max_penalties[:, None])[:, 0]
    shares = seen / ours.sequences, in_control / control.sequences
    if are_pieces:
        seen = _sites(seen, ours)
        in_control = _sites(in_control, control)
    return ShareColumns(*shares, fold(seen, ours.sequences, in_control, control.sequences))


def _stringent(shuffles: Tally) -> np.ndarray:
    """[matrix] the greatest penalty at which the shuffles have sites no denser than `scan` would list; or 0."""
    fraction = -math.expm1(-_STRINGENT_DENSITY * shuffles.length)  # with a site, by Poisson
    is_rare = shuffles.within <= fraction * shuffles.sequences
    return (is_rare.sum(axis=1) - 1).clip(0)


def _sites(with_site: np.ndarray, tally: Tally) -> np.ndarray:
    """How many sites, if they fall at random, would leave so many sequences with one: -N ln(1 - share)."""
    return -tally.sequences * np.log1p(-with_site / (tally.sequences + 0.5))
