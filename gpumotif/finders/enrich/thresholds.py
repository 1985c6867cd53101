"""Each matrix's best threshold, and its p-value with a Bonferroni correction for the thresholds tried."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.best_sites import NO_SITE, BestSites
from gpumotif.stats.p_values import fold, log10_fisher_tail

# Of all sequences, whichever set they are in, that reach a threshold.
_FRACTIONS = np.array(
    [0.0005, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.11, 0.17, 0.25, 0.35, 0.5, 0.7]
)


class Tally(NamedTuple):
    within: np.ndarray  # [matrix, penalty] the sequences whose best site has no more
    sequences: int
    length: float  # the mean

    def scaled_to(self, length: float) -> "Tally":
        """What it would be for sequences of that length. Shorter ones say less."""
        if abs(math.log(length / self.length)) < 0.02:
            return self
        sequences = max(round(self.sequences * min(self.length / length, 1)), 1)
        fractions = 1 - (1 - self.within / self.sequences) ** (length / self.length)
        return Tally(np.rint(fractions * sequences).astype(np.int64), sequences, length)


class Enrichments(NamedTuple):
    """[matrix]"""

    max_penalty: np.ndarray  # of a site
    log10_p: np.ndarray
    fraction: np.ndarray
    control_fraction: np.ndarray
    fold: np.ndarray


def within(best: BestSites) -> np.ndarray:
    return best.tallies[:, :NO_SITE].cumsum(axis=1, dtype=np.int64)


def fisher_tests(ours: Tally, controls: list[Tally]) -> Enrichments:
    """A matrix must stand out from every control at one threshold. The last control is reported."""
    controls = [control.scaled_to(ours.length) for control in controls]
    control = controls[-1]
    pooled = ours.within + control.within
    total = ours.sequences + control.sequences
    fractions = _FRACTIONS[_FRACTIONS * total >= min(4, _FRACTIONS[-1] * total)]
    levels = np.column_stack(
        [(pooled < fraction * total).sum(axis=1) for fraction in fractions]
    ).clip(max=NO_SITE - 1)
    tried = 1 + np.count_nonzero(np.diff(levels), axis=1)

    def at(tally: Tally, levels: np.ndarray) -> np.ndarray:
        return np.take_along_axis(tally.within, levels, axis=1)

    tails = (
        log10_fisher_tail(at(ours, levels), ours.sequences, at(it, levels), it.sequences)
        for it in controls
    )
    log10_p = np.max(list(tails), axis=0).round(9)
    best = np.take_along_axis(levels, log10_p.argmin(axis=1)[:, None], axis=1)
    seen = at(ours, best)[:, 0]
    in_control = at(control, best)[:, 0]
    ratio = fold(seen, ours.sequences, in_control, control.sequences)
    corrected = np.minimum(log10_p.min(axis=1) + np.log10(tried), 0)
    return Enrichments(
        best[:, 0], corrected, seen / ours.sequences, in_control / control.sequences, ratio
    )
