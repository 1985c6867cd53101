"""Whether the input has a motif more often than its control does."""

import math

import numpy as np

from gpumotif.compute.mixture import IMPOSSIBLE, Models
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.sites import best_scores
from gpumotif.model.sequences import Sequences
from gpumotif.model.wording import Note
from gpumotif.stats.chance import composition

_NOTABLE_GC = 0.05
_SHARES_OF_SITES = np.array([0.25, 0.5, 0.9])  # that reach the thresholds which are tried


def compare_composition(sequences: Sequences, control: Sequences, note: Note) -> None:
    ours, theirs = (composition(one, False)[1:3].sum() for one in (sequences, control))
    if abs(ours - theirs) > _NOTABLE_GC:
        note(f"the input is {ours:.0%} GC and the control {theirs:.0%}; that alone makes no motif")


def enrichment(model: Models, modelled: ModelledSequences, control: ModelledSequences) -> float:
    """The evidence, in bits, that the two differ in how many sequences have a site.

    It does not pay for the search, since the motif must stand out from the background too.
    """
    ours, theirs = (best_scores(one, model) for one in (modelled, control))
    return lead(ours, theirs, model.sites[0], (modelled.letters, control.letters))


def lead(ours: np.ndarray, theirs: np.ndarray, sites: float, letters: tuple[int, int]) -> float:
    """Likewise, from the best score in each sequence."""
    ranks = (_SHARES_OF_SITES * min(sites, len(ours) - 1)).astype(int)
    levels = np.sort(ours)[::-1][ranks].clip(IMPOSSIBLE + 1)
    totals = np.array([np.count_nonzero(own > IMPOSSIBLE) for own in (ours, theirs)]).clip(1)
    lengths = np.array(letters).clip(1) / totals
    counts = ([np.count_nonzero(own >= level) for own in (ours, theirs)] for level in levels)
    return max(_log_ratio(np.array(own), totals, lengths) for own in counts)


def _log_ratio(with_site: np.ndarray, totals: np.ndarray, lengths: np.ndarray) -> float:
    """Of the likelihoods that each set has its own rate of sites a letter, and that they share one."""
    rates = -np.log1p(-(with_site / totals).clip(1e-9, 1 - 1e-9)) / lengths
    if rates[0] <= rates[1]:
        return 0.0
    expected = np.geomspace(rates[1], rates[0], 2_000)[:, None] * lengths
    bits = (with_site * np.log(-np.expm1(-expected)) - (totals - with_site) * expected) / math.log(
        2
    )
    return float(bits.max(axis=0).sum() - bits.sum(axis=1).max())
