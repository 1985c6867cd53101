"""The sites that a model has in some sequences."""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import (
    BLOCK,
    GAP_BITS,
    GAP_SHIFT,
    MATRIX_UNITS,
    NO_LIMIT,
    PADDING,
    START_SHIFT,
    STRAND_SHIFT,
    UNITS,
    Models,
    likely_sites,
)
from gpumotif.compute.native import kernel
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.model.sites import Places


class Candidates(NamedTuple):
    places: Places
    odds: np.ndarray  # in bits, that this is a site, if a sequence may have any number
    shares: np.ndarray  # the chance that it is one, under the model
    matrix_bits: np.ndarray  # its log-odds against the letter frequencies alone

    def best_apart(self, is_wanted: np.ndarray) -> Places:
        """Of the wanted places, the best that overlap no better one that was kept."""
        wanted = np.flatnonzero(is_wanted)
        wanted = wanted[np.lexsort((self.places.reverse[wanted], -self.odds[wanted]))]
        spans = self.places.boxes[:, [0, -1], [0, 1]]
        taken = np.zeros(spans.max(initial=0), bool)
        return self.places.take(wanted[: _keep_apart(np.ascontiguousarray(spans), taken, wanted)])

    def typical_bits(self) -> float:
        """The median score of the sites."""
        order = np.argsort(self.matrix_bits, kind="stable")
        running = self.shares[order].cumsum()
        if not len(running):
            return math.inf
        return float(self.matrix_bits[order[np.searchsorted(running, running[-1] / 2)]])


@kernel
def _keep_apart(spans: np.ndarray, taken: np.ndarray, wanted: np.ndarray) -> int:
    """Move those that are kept to the front, and count them."""
    kept = 0
    for index in wanted:
        letters, is_free = taken[spans[index, 0] : spans[index, 1]], True
        for at in range(len(letters)):
            is_free &= not letters[at]
        for at in range(len(letters) * is_free):
            letters[at] = True
        wanted[kept] = index
        kept += is_free
    return kept


def plausible_sites(modelled: ModelledSequences, model: Models) -> Places:
    """Best first. Weak ones too, which would otherwise come back as a second motif."""
    found = candidates(modelled, model)
    return found.best_apart((found.shares > 0.25) | (found.odds >= -2))


def called_sites(modelled: ModelledSequences, model: Models) -> Places:
    """Those that are more likely than not, and every copy as good as a typical one of the model's."""
    typical = candidates(modelled, model).typical_bits()
    found = candidates(modelled, model, typical)
    return found.best_apart(
        (found.shares > 0.5) | (found.odds >= 0) | (found.matrix_bits >= typical)
    )


def covering(places: Places, size: int) -> np.ndarray:
    """Which of so many letters are in a box of these sites."""
    is_covered = np.zeros(size, bool)
    starts, ends = places.boxes.reshape(-1, 2).T
    for column in range((ends - starts).max(initial=0)):
        is_covered[(starts + column)[starts + column < ends]] = True
    return is_covered


def best_scores(modelled: ModelledSequences, model: Models) -> np.ndarray:
    """Of each sequence's best place, by the matrices and gaps alone; IMPOSSIBLE if it has none."""
    padded = modelled.padded._replace(context=np.zeros_like(modelled.context))
    plain = Models.zeros(1, padded.offsets)._replace(
        **{
            name: getattr(model, name)
            for name in ("boxes", "widths", "scores", "gap_ranges", "gap_scores")
        }
    )
    plain.per_sequence[:], plain.odds[:] = 1, NO_LIMIT
    return likely_sites(modelled.backend, padded, plain, NO_LIMIT, NO_LIMIT).surveys[:, 1]


def candidates(
    modelled: ModelledSequences, model: Models, also_from_bits: float = math.inf
) -> Candidates:
    """The places that might be sites, and those whose matrix score is at least `also_from_bits`."""
    padded = modelled.padded
    # The odds against a site, in bits, were every place to stand alone.
    alone = math.log2(max(modelled.letters, 1) * padded.strands / max(model.sites[0], 1))
    by_matrix = math.ceil(min(also_from_bits * UNITS, NO_LIMIT))
    keys, surveys = likely_sites(modelled.backend, padded, model, round(alone * UNITS), by_matrix)
    keys = np.sort(keys).view(np.int64)
    places, at = _places(model, keys), keys >> START_SHIFT
    sequence = np.repeat(np.arange(len(padded.starts) - 1), np.diff(at.searchsorted(padded.starts)))
    bits, depth = keys.astype(np.int16) / UNITS + _top_bits(model), at - padded.starts[sequence]
    if model.per_sequence[0]:
        offsets, group = depth + padded.shifts[model.anchor[0], sequence], sequence
        placed = model.offset_scores[0, keys >> STRAND_SHIFT & 1, offsets]
    else:
        placed, group = 0, sequence + (at - depth % BLOCK) // BLOCK
    context = np.diff(padded.context[places.boxes], axis=2).sum(axis=(1, 2))

    weights = np.exp2(bits - model.odds[0] / UNITS) / surveys[group, 0]
    # The two strands of a palindrome are one site.
    site = np.cumsum(np.diff(at, prepend=-1) > 0)
    shares = np.bincount(site, weights)[site] / (1 + np.bincount(group, weights)[group])
    places.boxes[:] -= PADDING
    return Candidates(places, bits - alone, shares, bits - (placed + context) / UNITS)


def _top_bits(model: Models) -> float:
    boxes = zip(model.scores[0], model.widths[0, : model.boxes[0]], strict=False)
    return sum(int(scores[:width].max(axis=1).sum()) for scores, width in boxes) / MATRIX_UNITS


def _places(model: Models, keys: np.ndarray) -> Places:
    count, at, reverse = model.boxes[0], keys >> START_SHIFT, keys & 1 << STRAND_SHIFT != 0
    boxes, widths = np.empty((len(keys), count, 2), np.int64), model.widths[0, :count]
    for place in range(count):
        boxes[:, place, 0] = at
        boxes[:, place, 1] = at = at + np.where(reverse, widths[-1 - place], widths[place])
        at = at + (keys >> GAP_SHIFT + GAP_BITS * place & (1 << GAP_BITS) - 1)
    return Places(boxes, reverse)
