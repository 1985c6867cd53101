"""The prior on where sites start (docs/model.md, equation 10): anywhere, or mostly within one window.

Averaging over all the windows gives both the Bayes factor and the next rho, so a preference counts only
as far as the sites bear it out.

A site on the reverse strand has the same window as a forward one, as in promoters; or its mirror
image, as in peaks, which have no direction of their own. The better of the two is taken.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import ONE, UNITS, PackedModels
from gpumotif.compute.native import inline
from gpumotif.compute.real import BITS, exp, log, log_gamma, rounded
from gpumotif.compute.refinement.strands import strand_update
from gpumotif.model.parameters import (
    BLOCK,
    CENTRED_WINDOW_GROWTH,
    MIN_POSITION_ODDS,
    UNIFORM_POSITION_WEIGHT,
    WINDOW_KIND_WEIGHT,
    WINDOW_MIN_EXCESS,
)

_WHOLE_WEIGHT = 2.0**40  # windows' posteriors are integers, so their order of addition is free


class WindowScratch(NamedTuple):
    steps: np.ndarray  # [offset] from rho at the offset before
    windows: np.ndarray  # [window, (first, stop)] those that have more sites than chance gives
    weights: np.ndarray  # [window, (prior, log Bayes factor)]

    @classmethod
    def of(cls, places: int) -> "WindowScratch":
        most = 3 * places + 128, 2
        return cls(np.zeros(places + 1, np.int64), np.empty(most, np.int64), np.empty(most))


class OffsetScratch(NamedTuple):
    seen: np.ndarray  # [mirrored, offset] sites before it
    chance: np.ndarray  # [mirrored, offset]
    scores: np.ndarray  # [mirrored, offset]
    windows: WindowScratch

    @classmethod
    def of(cls, offsets: int) -> "OffsetScratch":
        seen, chance = np.zeros((2, 2, offsets))
        return cls(seen, chance, np.zeros((2, offsets), np.int16), WindowScratch.of(offsets))


@inline
def update_offsets(
    models: PackedModels,
    model: int,
    starts: np.ndarray,
    grown: tuple[int, int],
    span: int,
    by_chance: np.ndarray,
    has_strands: bool,
    scratch: OffsetScratch,
) -> float:
    """Estimate rho for a motif that has `grown` at its two ends. Returns the bound's terms for position and strand."""
    scores = models.offset_scores[model]
    fitted = scratch.scores
    seen = scratch.seen
    chance = scratch.chance
    places = max(scores.shape[1] - BLOCK - span, 1)
    used = on_both = on_reverse = 0
    seen[:] = 0.0
    for strand in range(2):
        for offset in range(scores.shape[1]):
            posterior = starts[strand, offset]
            if posterior:
                moved = min(max(offset - grown[strand], 0), places - 1)
                seen[0, moved + 1] += posterior / ONE
                seen[1, places - moved if strand else moved + 1] += posterior / ONE
                used += posterior * scores[strand, offset]
                on_both += posterior
                on_reverse += posterior * strand
    for offset in range(1, places + 1):
        seen[0, offset] += seen[0, offset - 1]
        seen[1, offset] += seen[1, offset - 1]
        chance[0, offset] = by_chance[offset]
        chance[1, offset] = (by_chance[offset] + by_chance[places] - by_chance[places - offset]) / 2

    best = -np.inf
    is_mirrored = 0
    for mirrored in range(1 + (on_reverse > 0 and models.anchor[model] == 0)):
        bits = fit_offsets(
            seen[mirrored], chance[mirrored], places, scratch.windows, fitted[mirrored]
        )
        if bits > best:
            best = bits
            is_mirrored = mirrored
    strand_bits = 0.0
    forward_score = reverse_score = 0
    if has_strands:
        strand_bits, fraction = strand_update((on_both - on_reverse) / ONE, on_reverse / ONE)
        forward_score = _as_score(2 * fraction)
        reverse_score = _as_score(2 * (1 - fraction))
    for offset in range(scores.shape[1]):
        place = min(offset, places - 1)
        on_reverse_strand = places - 1 - place if is_mirrored else place
        scores[0, offset] = fitted[is_mirrored, place] + forward_score
        scores[1, offset] = fitted[is_mirrored, on_reverse_strand] + reverse_score
    models.position_bits[model] = best
    return best + strand_bits - used / (ONE * UNITS)


@inline
def _as_score(odds: float) -> int:
    return rounded(BITS * log(max(odds, MIN_POSITION_ODDS)) * UNITS)


@inline
def fit_offsets(
    seen: np.ndarray, chance: np.ndarray, places: int, scratch: WindowScratch, scores: np.ndarray
) -> float:
    """Set log rho of the first `places` offsets, and return log2 BF for a preference.

    `seen` has the sites before each offset, and `chance` the fraction that an even spread puts there.
    """
    count, top = _list_windows(seen, chance, places, scratch)
    sites = seen[places]
    steps = scratch.steps
    for offset in range(places):
        steps[offset] = 0
    total = steps[0] = rounded(UNIFORM_POSITION_WEIGHT * exp(-top) * _WHOLE_WEIGHT)
    for window in range(count):
        first = scratch.windows[window, 0]
        stop = scratch.windows[window, 1]
        weight = scratch.weights[window, 0] * exp(scratch.weights[window, 1] - top) * _WHOLE_WEIGHT
        inside = seen[stop] - seen[first]
        by_chance = chance[stop] - chance[first]
        # The window's posterior, times rho outside it and inside it.
        low = rounded(weight * (sites - inside + 1) / ((sites + 2) * (1 - by_chance)))
        high = rounded(weight * (inside + 1) / ((sites + 2) * by_chance))
        steps[0] += low
        steps[first] += high - low
        steps[stop] -= high - low
        total += rounded(weight)
    odds = score = 0
    for offset in range(places):
        odds += steps[offset]
        if steps[offset] or not offset:
            score = _as_score(odds / total)
        scores[offset] = score
    return BITS * (top + log(total / _WHOLE_WEIGHT))


@inline
def _list_windows(
    seen: np.ndarray, chance: np.ndarray, places: int, scratch: WindowScratch
) -> tuple[int, float]:
    """Returns how many there are, and the greatest ln BF, the even spread's included."""
    sites = seen[places]
    log_normaliser = log_gamma(sites + 2)
    log_widths = log(places + 1.0)
    count = 0
    top = 0.0
    for is_centred in range(2):
        growth = CENTRED_WINDOW_GROWTH if is_centred else 2.0
        reach = 1.0
        while reach < places:
            width = int(reach)
            width += is_centred * ((places - width) & 1)
            stride = places if is_centred else max(width // 2, 1)
            prior = WINDOW_KIND_WEIGHT * log(growth) / log_widths * stride / places
            for first in range(is_centred * (places - width) // 2, places - width + 1, stride):
                inside = seen[first + width] - seen[first]
                by_chance = chance[first + width] - chance[first]
                if inside < WINDOW_MIN_EXCESS + sites * by_chance or not 1e-6 < by_chance < 0.99:
                    continue
                # ln Beta(inside + 1, outside + 1), against the binomial of an even spread.
                outside = max(sites - inside, 0.0)
                factor = log_gamma(inside + 1) + log_gamma(outside + 1) - log_normaliser
                factor -= inside * log(by_chance) + outside * log(1 - by_chance)
                scratch.windows[count, 0] = first
                scratch.windows[count, 1] = first + width
                scratch.weights[count, 0] = prior
                scratch.weights[count, 1] = factor
                count += 1
                top = max(top, factor)
            reach = max(reach * growth, width + 1.0)
    return count, top
