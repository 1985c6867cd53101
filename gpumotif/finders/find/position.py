"""Where a motif's sites lie along their sequences: anywhere, or most of them within one window.

The prior gives half its weight to an even spread, a quarter to windows around the centre, and a
quarter to windows anywhere. Averaging over all of them gives both the evidence and the next prior,
so a preference counts only as far as the sites bear it out.

A site on the reverse strand has the same window as a forward one, as in promoters; or its mirror
image, as in peaks, which have no direction of their own. The better of the two is taken.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import BLOCK, ONE, PADDING, UNITS, Models, PaddedSequences
from gpumotif.compute.native import inline, kernel
from gpumotif.finders.find.columns import BITS, log_gamma

_CENTRED_GROWTH = 1.4  # of one window's width over the last
_FEWEST_INSIDE = 1.5
_LOWEST_ODDS = 2.0**-10
_BINS = 45
_EVEN = np.linspace(0, 1, _BINS + 1)


class OffsetScratch(NamedTuple):
    seen: np.ndarray  # [mirrored, offset] sites before it
    chance: np.ndarray  # [mirrored, offset]
    steps: np.ndarray  # [offset] from the odds of the one before
    scores: np.ndarray  # [mirrored, offset]

    @classmethod
    def of(cls, offsets: int) -> "OffsetScratch":
        both = 2, offsets
        return cls(np.zeros(both), np.zeros(both), np.zeros(offsets), np.zeros(both, np.int16))


def middle_half(distances: np.ndarray, anchor: str) -> str:
    low, high = np.quantile(distances, [0.25, 0.75], method="nearest").astype(int)
    return f"{anchor} {low:+d}" + (f" to {high:+d}" if high > low else "")


def preference_bits(shares: np.ndarray) -> float:
    """The evidence that sites gather, from how far along their sequences they lie, 0 to 1."""
    seen = np.bincount((shares * _BINS).astype(int).clip(0, _BINS - 1) + 1, minlength=_BINS + 1)
    bits = np.empty(1)
    _preference(
        seen.cumsum(dtype=float), _EVEN, np.empty(_BINS + 1), np.empty(_BINS, np.int16), bits
    )
    return float(bits[0])


@kernel
def _preference(
    seen: np.ndarray, chance: np.ndarray, steps: np.ndarray, scores: np.ndarray, bits: np.ndarray
) -> None:
    bits[0] = fit_offsets(seen, chance, len(scores), steps, scores)


def chance_offsets(padded: PaddedSequences) -> np.ndarray:
    """[anchor, span, offset]: the share of evenly spread sites of that span that start before it."""
    chances = np.zeros((len(padded.shifts), min(padded.offsets, PADDING), padded.offsets + 1))
    breaks = np.flatnonzero(padded.codes[PADDING - 1 : padded.starts[-1]] > 3) + PADDING - 1
    is_run = np.diff(breaks) > 1
    firsts, lengths = breaks[:-1][is_run] + 1, np.diff(breaks)[is_run] - 1
    runs = np.searchsorted(firsts, padded.starts)
    for shifts, own in zip(padded.shifts, chances, strict=True):
        offsets = firsts + np.repeat(shifts - padded.starts[:-1], np.diff(runs))
        _add_runs(runs, offsets, lengths, own)
    chances = chances.cumsum(axis=2).clip(0).cumsum(axis=2)
    return chances / np.maximum(chances[..., -1:], 1e-9)


@kernel
def _add_runs(
    runs: np.ndarray, offsets: np.ndarray, lengths: np.ndarray, steps: np.ndarray
) -> None:
    """Sequence i has the unambiguous runs from `runs[i]` on, and one site to spread over them."""
    for span in range(1, len(steps)):
        for sequence in range(len(runs) - 1):
            places = 0
            for run in range(runs[sequence], runs[sequence + 1]):
                places += max(lengths[run] - span + 1, 0)
            for run in range(runs[sequence], runs[sequence + 1]):
                if lengths[run] >= span:
                    steps[span, offsets[run] + 1] += 1 / places
                    steps[span, offsets[run] + lengths[run] - span + 2] -= 1 / places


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
    seen, chance, steps = scratch.seen, scratch.chance, scratch.steps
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
        bits = fit_offsets(seen[mirrored], chance[mirrored], places, steps, fitted[mirrored])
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
    seen: np.ndarray, chance: np.ndarray, places: int, steps: np.ndarray, scores: np.ndarray
) -> float:
    """From the sites and the share of chance before each offset, set the scores of the first
    `places` offsets. Returns the evidence for a preference, in bits."""
    sites, whole = seen[places], log_gamma(seen[places] + 2)
    sizes = math.log(places + 1)
    steps[:] = 0.0
    total, scale = 0.5, 0.0  # all weights are over e ** scale
    steps[0] = total
    for is_centred in range(2):
        growth, reach = _CENTRED_GROWTH if is_centred else 2.0, 1.0
        while reach < places:
            width = int(reach)
            width += is_centred * ((places - width) & 1)
            stride = places if is_centred else max(width // 2, 1)
            share = 0.25 * math.log(growth) / sizes * stride / places
            for first in range(is_centred * (places - width) // 2, places - width + 1, stride):
                inside = seen[first + width] - seen[first]
                by_chance = chance[first + width] - chance[first]
                if inside < _FEWEST_INSIDE + sites * by_chance or not 1e-6 < by_chance < 0.99:
                    continue
                outside = max(sites - inside, 0.0)
                log_factor = log_gamma(inside + 1) + log_gamma(outside + 1) - whole
                log_factor -= inside * math.log(by_chance) + outside * math.log(1 - by_chance)
                if log_factor > scale + 300:
                    shrink, scale = math.exp(scale - log_factor), log_factor
                    total *= shrink
                    for offset in range(places + 1):
                        steps[offset] *= shrink
                weight = share * math.exp(log_factor - scale)
                low = weight * (outside + 1) / (sites + 2) / (1 - by_chance)
                high = weight * (inside + 1) / (sites + 2) / by_chance
                steps[0] += low
                steps[first] += high - low
                steps[first + width] -= high - low
                total += weight
            reach = max(reach * growth, width + 1.0)
    odds, score = 0.0, 0
    for offset in range(places):
        odds += steps[offset]
        if steps[offset]:
            score = int(np.floor(BITS * math.log(max(odds / total, _LOWEST_ODDS)) * UNITS + 0.5))
        scores[offset] = score
    return BITS * (scale + math.log(total))
