"""Which places count as a motif's sites (docs/model.md, equation 16)."""

import math

import numpy as np

from gpumotif.compute.competition import UNITS
from gpumotif.compute.native import kernel
from gpumotif.discovery.family import Data, Family, MotifFit
from gpumotif.model.motif_model import SiteCandidates
from gpumotif.model.parameters import (
    CALL_LOG_ODDS,
    CALL_POSTERIOR,
    ERASE_LOG_ODDS,
    ERASE_POSTERIOR,
    MIN_LOG_ODDS_BITS,
)
from gpumotif.model.sites import Places
from gpumotif.sites.scoring import log_odds


def fitted_log_odds(columns: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Return [column, letter] scores in `UNITS`. A fitted matrix has had its pseudocounts from the prior."""
    return log_odds(columns, frequencies, UNITS).clip(MIN_LOG_ODDS_BITS * UNITS)


def called_sites(family: Family[Data], fit: MotifFit[Data]) -> Places:
    """Those that are more likely than not, and every place that scores as well as the median site."""
    median = _median_score(family.site_candidates(fit, in_copies=True))
    candidates = family.site_candidates(fit, in_copies=True, min_score=median)
    is_called = (
        (candidates.posteriors > CALL_POSTERIOR)
        | (candidates.log_odds >= CALL_LOG_ODDS)
        | (candidates.scores >= median)
    )
    return best_apart(candidates, is_called)


def plausible_sites(candidates: SiteCandidates) -> Places:
    """Best first. Weak ones too, which would otherwise come back as a second motif."""
    is_plausible = (candidates.posteriors > ERASE_POSTERIOR) | (
        candidates.log_odds >= ERASE_LOG_ODDS
    )
    return best_apart(candidates, is_plausible)


def best_apart(candidates: SiteCandidates, is_wanted: np.ndarray) -> Places:
    """Of the wanted places, best first, those that overlap no better one that was kept."""
    places = candidates.places
    wanted = np.flatnonzero(is_wanted)
    wanted = wanted[np.lexsort((places.reverse[wanted], -candidates.log_odds[wanted]))]
    return apart(places, wanted)


def apart(places: Places, wanted: np.ndarray) -> Places:
    return places.take(numbers_apart(places, wanted))


def numbers_apart(places: Places, wanted: np.ndarray) -> np.ndarray:
    """Return the wanted places' numbers, in that order, less those that overlap an earlier one that was kept."""
    spans = np.ascontiguousarray(places.boxes[:, [0, -1], [0, 1]])
    is_taken = np.zeros(spans.max(initial=0), bool)
    return wanted[: _keep_apart(spans, is_taken, wanted)]


def _median_score(candidates: SiteCandidates) -> float:
    """With each place weighted by its posterior."""
    order = np.argsort(candidates.scores, kind="stable")
    running = candidates.posteriors[order].cumsum()
    if not len(running):
        return math.inf
    return float(candidates.scores[order[np.searchsorted(running, running[-1] / 2)]])


@kernel
def _keep_apart(spans: np.ndarray, is_taken: np.ndarray, wanted: np.ndarray) -> int:
    """Move those that are kept to the front, and count them."""
    kept = 0
    for index in wanted:
        letters = is_taken[spans[index, 0] : spans[index, 1]]
        is_free = True
        for at in range(len(letters)):
            is_free &= not letters[at]
        for at in range(len(letters) * is_free):
            letters[at] = True
        wanted[kept] = index
        kept += is_free
    return kept
