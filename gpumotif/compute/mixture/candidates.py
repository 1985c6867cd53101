"""From the rows that `likely_sites` lists to places, with the measures of docs/model.md, equation 16."""

import math

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.mixture import (
    MATRIX_UNITS,
    NO_LIMIT,
    PADDING,
    START_SHIFT,
    STRAND_SHIFT,
    UNITS,
    PackedModels,
    PaddedSequences,
    likely_sites,
)
from gpumotif.model.motif_model import SiteCandidates
from gpumotif.model.parameters import BLOCK
from gpumotif.model.sites import Places


def site_candidates(
    backend: Backend, padded: PaddedSequences, model: PackedModels, letters: int, min_score: float
) -> SiteCandidates:
    """The places that might be sites, and those whose PWMs and gaps score at least `min_score` bits."""
    # The odds against a site at one place: log2(places / sites).
    lone_site_bits = math.log2(max(letters, 1) * padded.strands / max(model.sites[0], 1))
    min_pwm_score = math.ceil(min(min_score * UNITS, NO_LIMIT))
    listed = likely_sites(backend, padded, model, round(lone_site_bits * UNITS), min_pwm_score)
    rows = in_order(listed.rows)
    keys = rows[:, 0]
    places = _places(model, rows)
    starts = keys >> START_SHIFT
    sequence = np.repeat(
        np.arange(len(padded.starts) - 1), np.diff(starts.searchsorted(padded.starts))
    )
    depth = starts - padded.starts[sequence]
    bits = keys.astype(np.int16) / UNITS + _best_pwm_bits(model)  # log2(rho R)
    if model.is_zoops[0]:
        group = sequence
        offsets = depth + padded.shifts[model.anchor[0], sequence]
        position = model.offset_scores[0, keys >> STRAND_SHIFT & 1, offsets]
    else:
        group = sequence + (starts - depth % BLOCK) // BLOCK
        position = 0
    context = np.diff(padded.context[places.boxes], axis=2).sum(axis=(1, 2))

    # Equation 11, with the two strands at one start counted as one site, as a palindrome's are.
    odds = np.exp2(bits - model.no_site_odds[0] / UNITS) / listed.surveys[group, 0]
    site = np.cumsum(np.diff(starts, prepend=-1) > 0)
    posteriors = np.bincount(site, odds)[site] / (1 + np.bincount(group, odds)[group])
    places.boxes[:] -= PADDING
    pwm_bits = bits - (position + context) / UNITS
    return SiteCandidates(places, posteriors, bits - lone_site_bits, pwm_bits)


def in_order(rows: np.ndarray) -> np.ndarray:
    """Of their keys. Keys alone are several times quicker to sort."""
    has_gaps = rows.shape[1] > 1
    return (rows[rows[:, 0].argsort()] if has_gaps else np.sort(rows, axis=0)).view(np.int64)


def _best_pwm_bits(model: PackedModels) -> float:
    boxes = zip(model.scores[0], model.widths[0, : model.boxes[0]], strict=False)
    return sum(int(scores[:width].max(axis=1).sum()) for scores, width in boxes) / MATRIX_UNITS


def _places(model: PackedModels, rows: np.ndarray) -> Places:
    keys = rows[:, 0]
    widths = model.widths[0, : model.boxes[0]]
    reverse = keys & 1 << STRAND_SHIFT != 0
    boxes = np.empty((len(keys), len(widths), 2), np.int64)
    start = keys >> START_SHIFT
    for place in range(len(widths)):
        if place:
            start = boxes[:, place - 1, 1] + rows[:, place]
        end = start + np.where(reverse, widths[-1 - place], widths[place])
        boxes[:, place, 0] = start
        boxes[:, place, 1] = end
    return Places(boxes, reverse)
