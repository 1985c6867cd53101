"""Each matrix's best threshold, and its p-value with all the thresholds that were tried paid for."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.best_sites import NO_SITE, BestSites
from gpumotif.stats.p_values import log10_fisher_tail

# Of all sequences, whichever set they are in, that reach a threshold.
_SHARES = np.array([0.0005, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.11, 0.17, 0.25, 0.35, 0.5, 0.7])


class Tally(NamedTuple):
    within: np.ndarray  # [matrix, penalty] the sequences whose best site has no more
    sequences: int
    length: float  # the mean

    def scaled_to(self, length: float) -> "Tally":
        """What it would be for sequences of that length. Shorter ones say less."""
        if abs(math.log(length / self.length)) < 0.02:
            return self
        sequences = max(round(self.sequences * min(self.length / length, 1)), 1)
        shares = 1 - (1 - self.within / self.sequences) ** (length / self.length)
        return Tally(np.rint(shares * sequences).astype(np.int64), sequences, length)


class Verdicts(NamedTuple):
    """[matrix]"""

    allowance: np.ndarray  # the most penalty of a site
    log10_p: np.ndarray
    share: np.ndarray
    control_share: np.ndarray
    fold: np.ndarray


def within(best: BestSites) -> np.ndarray:
    return best.tallies[:, :NO_SITE].cumsum(axis=1, dtype=np.int64)


def judge(ours: Tally, controls: list[Tally]) -> Verdicts:
    """A matrix must stand out from every control at one threshold. The last control is reported."""
    controls = [control.scaled_to(ours.length) for control in controls]
    pooled, total = ours.within + controls[-1].within, ours.sequences + controls[-1].sequences
    shares = _SHARES[_SHARES * total >= min(4, _SHARES[-1] * total)]
    levels = np.column_stack([(pooled < share * total).sum(axis=1) for share in shares]).clip(
        max=NO_SITE - 1
    )
    tried = 1 + np.count_nonzero(np.diff(levels), axis=1)

    def at(tally: Tally, levels: np.ndarray) -> np.ndarray:
        return np.take_along_axis(tally.within, levels, axis=1)

    tails = (
        log10_fisher_tail(at(ours, levels), ours.sequences, at(it, levels), it.sequences)
        for it in controls
    )
    log10_p = np.max(list(tails), axis=0).round(9)
    best = np.take_along_axis(levels, log10_p.argmin(axis=1)[:, None], axis=1)
    (seen, count), (theirs, their_count) = (
        (at(it, best)[:, 0], it.sequences) for it in (ours, controls[-1])
    )
    # Half a sequence in each share keeps the ratio finite.
    fold = (seen + 0.5) / (theirs * count / their_count + 0.5)
    paid = np.minimum(log10_p.min(axis=1) + np.log10(tried), 0)
    return Verdicts(best[:, 0], paid, seen / count, theirs / their_count, fold)
