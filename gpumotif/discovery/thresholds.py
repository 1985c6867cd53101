"""Each motif's threshold, and the sites that are listed for it (docs/model.md, section 7).

EM judges a site by its context too. A list has the matches of the matrix alone, which `scan` can find again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.competition import UNITS
from gpumotif.discovery.ends import CONSTANT_END
from gpumotif.discovery.found import FoundMotif
from gpumotif.discovery.sites import fitted_log_odds, numbers_apart
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model.matcher import Matcher
from gpumotif.model.matrix import is_near_palindrome
from gpumotif.model.notation import gap_between
from gpumotif.model.parameters import DEFINING_POSITION_BITS, SURE_POSITION_BITS
from gpumotif.model.sites import Places
from gpumotif.sites.matching import find_sites
from gpumotif.sites.scoring import allowance_at, matcher_of_scores, p_values_of, site_scores
from gpumotif.stats.background import Background

_MOST_CHANCE_MATCHES = 4  # for each called site; a lower threshold could not agree with the calls


class Listed(NamedTuple):
    matcher: Matcher
    places: Places
    scores: np.ndarray


def listed_sites(
    backend: Backend, dataset: MaskedDataset, found: Sequence[FoundMotif]
) -> Iterator[Listed]:
    """Yield each motif's matches, but for those in primers and in the other motifs' sites."""
    positions = len(dataset.sequences.codes)
    matchers = [_lenient_matcher(dataset, it) for it in found]
    matches = find_sites(
        backend, dataset.sequences, matchers, dataset.both_strands, is_limited=False
    )
    is_taken = dataset.is_ignored.copy()
    for motif in found:
        motif.sites.mark(is_taken)
    for motif, matcher, (places, scores) in zip(found, matchers, matches, strict=True):
        is_called = places.touch(motif.sites.covering(positions))
        if _is_placed(motif):
            kept = _one_for_each_call(places, scores, is_called, motif.sites)
        elif motif.shares or not is_called.any():  # shares have set a threshold already
            kept = is_called
        else:
            is_barred = places.touch(is_taken) | places.have_ambiguous_gaps(dataset.sequences)
            is_free = is_called | ~is_barred
            least = _most_agreeing(scores[is_free], is_called[is_free], len(motif.sites.reverse))
            matcher = matcher.reaching(least)
            kept = is_free & (scores >= least)
        yield Listed(matcher, places.take(kept), scores[kept])


def _is_placed(motif: FoundMotif) -> bool:
    """Whether its position is part of what makes a site, as for a TATA box. A match elsewhere is then none."""
    needed = max(SURE_POSITION_BITS, DEFINING_POSITION_BITS * motif.model.sites)
    is_by_position = motif.model.position_bits > needed and not motif.shares
    return is_by_position or motif.repeat == CONSTANT_END


def _one_for_each_call(
    matches: Places, scores: np.ndarray, touches_call: np.ndarray, calls: Places
) -> np.ndarray:
    """Return the match that each call is, or else the best one that touches it."""
    near = np.flatnonzero(touches_call)
    is_call = np.isin(matches.boxes[near, 0, 0], calls.boxes[:, 0, 0])
    return numbers_apart(matches, near[np.lexsort((-scores[near], ~is_call))])


def _lenient_matcher(dataset: MaskedDataset, motif: FoundMotif) -> Matcher:
    """Return one with the lowest threshold that the motif could get."""
    codes = dataset.sequences.codes
    frequencies = motif.background.frequencies if motif.frequencies is None else motif.frequencies
    boxes = [fitted_log_odds(box, frequencies) for box in motif.model.boxes]
    # With the rare lengths too, which its pattern leaves out.
    gaps = [gap_between(int(seen.min()), int(seen.max())) for seen in motif.sites.gaps().T]
    matcher = matcher_of_scores(boxes, gaps, motif.sites.gap_counts(gaps), UNITS)
    scores = site_scores(matcher, codes, motif.sites)
    matcher = matcher.reaching(int(scores.min()))
    is_placed = _is_placed(motif)
    if not is_placed and not motif.shares:
        p_value = _MOST_CHANCE_MATCHES * len(scores) / len(codes)
        by_chance = allowance_at(p_value, p_values_of(matcher, Background(frequencies)), UNITS)
        matcher = matcher.reaching(min(matcher.best - by_chance, int(np.median(scores))))
    is_palindrome = dataset.sequences.alphabet.is_nucleic and is_near_palindrome(motif.model.boxes)
    return replace(
        matcher,
        keeps_apart=not is_placed,
        keeps_best_spacing=is_placed,
        keeps_better_strand=is_palindrome,
    )


def _most_agreeing(scores: np.ndarray, is_called: np.ndarray, called: int) -> int:
    """Return the least score at which the matches agree best with the calls: 2 |both| / (|matches| + |calls|)."""
    order = np.argsort(-scores, kind="stable")
    ranked = scores[order]
    dice = 2 * is_called[order].cumsum() / (np.arange(1, len(order) + 1) + called)
    is_last_of_its_score = np.diff(ranked, append=ranked[-1] - 1) < 0
    return int(ranked[np.argmax(dice * is_last_of_its_score)])
