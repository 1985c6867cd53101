"""Where a motif's sites lie along their sequences: anywhere, or most of them within one window.

The prior gives half its weight to an even spread, a quarter to windows around the centre, and a
quarter to windows anywhere. Averaging over all of them gives both the evidence and the next prior,
so a preference counts only as far as the sites bear it out.

A site on the reverse strand has the same window as a forward one, as in promoters; or its mirror
image, as in peaks, which have no direction of their own. The better of the two is taken.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import BLOCK, ONE, UNITS, Models
from gpumotif.compute.native import inline
from gpumotif.compute.real import BITS, exp, log, log_gamma, rounded

_CENTRED_GROWTH = 1.4  # of one window's width over the last
_FEWEST_INSIDE = 1.5
_LOWEST_ODDS = 2.0**-10
_WHOLE_WEIGHT = 2.0**40  # windows' weights are integers, so their order of addition is free


class WindowScratch(NamedTuple):
    steps: np.ndarray  # [offset] from the odds of the one before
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
    models: Models,
    model: int,
    starts: np.ndarray,
    grown: tuple[int, int],
    span: int,
    by_chance: np.ndarray,
    scratch: OffsetScratch,
) -> float:
    """For a motif that has `grown` at its two ends. Returns position's part of the evidence."""
    scores, fitted = models.offset_scores[model], scratch.scores
    seen, chance = scratch.seen, scratch.chance
    places, used, reverse_sites = max(scores.shape[1] - BLOCK - span, 1), 0, 0
    seen[:] = 0.0
    for strand in range(2):
        for offset in range(scores.shape[1]):
            share = starts[strand, offset]
            if share:
                moved = min(max(offset - grown[strand], 0), places - 1)
                seen[0, moved + 1] += share / ONE
                seen[1, places - moved if strand else moved + 1] += share / ONE
                used += share * scores[strand, offset]
                reverse_sites += strand
    for offset in range(1, places + 1):
        seen[0, offset] += seen[0, offset - 1]
        seen[1, offset] += seen[1, offset - 1]
        chance[0, offset] = by_chance[offset]
        chance[1, offset] = (by_chance[offset] + by_chance[places] - by_chance[places - offset]) / 2

    best, is_mirrored = -np.inf, 0
    for mirrored in range(1 + (reverse_sites > 0 and models.anchor[model] == 0)):
        bits = fit_offsets(
            seen[mirrored], chance[mirrored], places, scratch.windows, fitted[mirrored]
        )
        if bits > best:
            best, is_mirrored = bits, mirrored
    for offset in range(scores.shape[1]):
        own = min(offset, places - 1)
        scores[0, offset] = fitted[is_mirrored, own]
        scores[1, offset] = fitted[is_mirrored, places - 1 - own if is_mirrored else own]
    models.position_evidence[model] = best
    return best - used / (ONE * UNITS)


@inline
def fit_offsets(
    seen: np.ndarray, chance: np.ndarray, places: int, scratch: WindowScratch, scores: np.ndarray
) -> float:
    """From the sites and the share of chance before each offset, set the scores of the first
    `places` offsets. Returns the evidence for a preference, in bits."""
    (count, top), sites, steps = (
        _list_windows(seen, chance, places, scratch),
        seen[places],
        scratch.steps,
    )
    for offset in range(places):
        steps[offset] = 0
    total = steps[0] = rounded(0.5 * exp(-top) * _WHOLE_WEIGHT)
    for window in range(count):
        first, stop = scratch.windows[window, 0], scratch.windows[window, 1]
        weight = scratch.weights[window, 0] * exp(scratch.weights[window, 1] - top) * _WHOLE_WEIGHT
        inside, by_chance = seen[stop] - seen[first], chance[stop] - chance[first]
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
            score = rounded(BITS * log(max(odds / total, _LOWEST_ODDS)) * UNITS)
        scores[offset] = score
    return BITS * (top + log(total / _WHOLE_WEIGHT))


@inline
def _list_windows(
    seen: np.ndarray, chance: np.ndarray, places: int, scratch: WindowScratch
) -> tuple[int, float]:
    """Returns how many there are, and the greatest log Bayes factor, the even spread's included."""
    sites, whole, sizes = seen[places], log_gamma(seen[places] + 2), log(places + 1.0)
    count, top = 0, 0.0
    for is_centred in range(2):
        growth, reach = _CENTRED_GROWTH if is_centred else 2.0, 1.0
        while reach < places:
            width = int(reach)
            width += is_centred * ((places - width) & 1)
            stride = places if is_centred else max(width // 2, 1)
            share = 0.25 * log(growth) / sizes * stride / places
            for first in range(is_centred * (places - width) // 2, places - width + 1, stride):
                inside = seen[first + width] - seen[first]
                by_chance = chance[first + width] - chance[first]
                if inside < _FEWEST_INSIDE + sites * by_chance or not 1e-6 < by_chance < 0.99:
                    continue
                outside = max(sites - inside, 0.0)
                factor = log_gamma(inside + 1) + log_gamma(outside + 1) - whole
                factor -= inside * log(by_chance) + outside * log(1 - by_chance)
                scratch.windows[count, 0], scratch.windows[count, 1] = first, first + width
                scratch.weights[count, 0], scratch.weights[count, 1] = share, factor
                count, top = count + 1, max(top, factor)
            reach = max(reach * growth, width + 1.0)
    return count, top
