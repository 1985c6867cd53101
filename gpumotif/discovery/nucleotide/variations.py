"""Seeds for the other shapes that a fitted model might take: wider, a palindrome, or more or fewer boxes."""

import math

import numpy as np

from gpumotif.discovery import effort
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.discovery.nucleotide.partners import partners
from gpumotif.discovery.sites import best_apart, plausible_sites
from gpumotif.model.motif_model import MotifModel, relative_entropies
from gpumotif.model.parameters import GAPS, MAX_BOXES, MAX_WIDTH, MIN_WIDTH
from gpumotif.model.sites import Places
from gpumotif.seeds.words import box_of

_LEAST_FOLDED = 3  # columns of a box that must overlap its reverse complement


def variations(data: NucleotideData, model: MotifModel) -> list[MotifModel]:
    """The first is the model as it is."""
    seed = model.as_seed(is_palindrome=False, position_scores=None)
    sites = plausible_sites(data.site_candidates(model)).take(slice(effort.MOST_SITES_FOR_PARTNERS))
    other_anchors = (it for it in range(data.anchors) if it != seed.anchor)
    seeds = [model.as_seed(), *(seed.as_seed(anchor=anchor) for anchor in other_anchors)]
    seeds += _with_fewer_boxes(seed, data.frequencies)
    if data.em.gap_lengths > GAPS:
        seeds += _with_a_gap_opened(seed, data.partner_gaps)
    if len(seed.boxes) < MAX_BOXES:
        seeds += partners(data, sites, seed)
    if len(seed.boxes) == 1:
        seeds.append(seed.as_seed(is_zoops=not seed.is_zoops))
        seeds.append(_widened(seed, data.frequencies))
        seeds += _split(data, sites, seed)
        seeds += _around_the_core(data, seed)
        if data.dataset.both_strands:
            seeds += _palindromes(seed, data.frequencies)
    return seeds


def with_partners(data: NucleotideData, seed: MotifModel) -> list[MotifModel]:
    """For a box that may be too weak to be refined alone. It has so many sites that a part of the input will do."""
    before = effort.LARGE_INPUT * len(data.sequences.codes) / max(data.letter_count, 1)
    candidates = data.em.site_candidates(data.runner.backend, seed, math.inf, before)
    sites = best_apart(candidates, candidates.log_odds >= effort.PARTNER_MIN_LOG_ODDS)
    return [seed, *partners(data, sites.take(slice(effort.MOST_SITES_FOR_PARTNERS)), seed)]


def _background_columns(frequencies: np.ndarray, count: int) -> np.ndarray:
    return frequencies[None].repeat(max(count, 0), axis=0)


def _widened(seed: MotifModel, frequencies: np.ndarray) -> MotifModel:
    (box,) = seed.boxes
    flank = _background_columns(frequencies, min(effort.WIDENING, (MAX_WIDTH - len(box)) // 2))
    return seed.as_seed(boxes=[np.vstack([flank, box, flank])])


def _around_the_core(data: NucleotideData, seed: MotifModel) -> list[MotifModel]:
    """A wide motif may be a few sequences' form of a short one that all have, with a partner."""
    (box,) = seed.boxes
    if len(box) < 2 * effort.CORE_WIDTH:
        return []
    bits = relative_entropies(box, data.frequencies)
    first = int(np.convolve(bits, np.ones(effort.CORE_WIDTH), "valid").argmax())
    core = box_of(box[first : first + effort.CORE_WIDTH].argmax(axis=1), data.frequencies)
    return with_partners(data, MotifModel([core], sites=len(data.sequences)))


def _split(data: NucleotideData, sites: Places, seed: MotifModel) -> list[MotifModel]:
    """A spacer may be a variable gap, which blurs one side: let it vary, or keep one side and seek the other."""
    (box,) = seed.boxes
    conserved = np.flatnonzero(
        relative_entropies(box, data.frequencies) > effort.SPACER_COLUMN_BITS
    )
    if len(conserved) < 2 or np.diff(conserved).max() <= effort.SHORTEST_SPACER:
        return []
    before_spacer = np.diff(conserved).argmax()
    left_end = max(conserved[before_spacer] + 1, MIN_WIDTH)
    right_start = min(conserved[before_spacer + 1], len(box) - MIN_WIDTH)
    spacer = right_start - left_end
    gap = spacer - effort.GAP_PLAY, spacer + effort.GAP_PLAY
    seeds = [MotifModel([box[:left_end], box[right_start:]], [gap], seed.sites)]
    for first, stop in ((0, left_end), (right_start, len(box))):
        skipped = np.where(sites.reverse, len(box) - stop, first)
        side = Places.of(sites.boxes[:, :, 0] + skipped[:, None], [stop - first], sites.reverse)
        seeds += partners(data, side, MotifModel([box[first:stop]], sites=seed.sites))
    return seeds


def _palindromes(seed: MotifModel, frequencies: np.ndarray) -> list[MotifModel]:
    """Fold the box about the centres where it best matches its reverse complement."""
    (box,) = seed.boxes
    most = min(len(box) - _LEAST_FOLDED, MAX_WIDTH - len(box))
    folds = []
    for extra in range(-most, most + 1):
        left = _background_columns(frequencies, -extra)
        right = _background_columns(frequencies, extra)
        whole = np.vstack([left, box, right])
        likeness = ((whole - frequencies) * (whole[::-1, ::-1] - frequencies)).sum()
        folds.append((-round(likeness, 9), extra, (whole + whole[::-1, ::-1]) / 2))
    best = sorted(folds, key=lambda fold: fold[:2])[: effort.PALINDROME_CENTRES]
    return [seed.as_seed(boxes=[folded], is_palindrome=True) for _, _, folded in best]


def _with_a_gap_opened(seed: MotifModel, lengths: int) -> list[MotifModel]:
    """EM widens a range by one length a step, and so never crosses a stretch that no site has."""
    gaps = list(seed.gaps)
    return [
        seed.as_seed(
            gaps=[*gaps[:at], (0, max(lengths - 1, longest + effort.GAP_OPENING)), *gaps[at + 1 :]]
        )
        for at, (_, longest) in enumerate(gaps)
    ]


def _with_fewer_boxes(seed: MotifModel, frequencies: np.ndarray) -> list[MotifModel]:
    """Without an outer box, or with two boxes joined across a gap that hardly varies."""
    boxes = list(seed.boxes)
    gaps = list(seed.gaps)
    if not gaps:
        return []
    seeds = [
        MotifModel(boxes[1:], gaps[1:], seed.sites),
        MotifModel(boxes[:-1], gaps[:-1], seed.sites),
    ]
    for at, (shortest, longest) in enumerate(gaps):
        spacer = _background_columns(frequencies, (shortest + longest) // 2)
        joined = np.vstack([boxes[at], spacer, boxes[at + 1]])
        if longest - shortest <= 2 * effort.GAP_PLAY and len(joined) <= MAX_WIDTH:
            fewer = [*boxes[:at], joined, *boxes[at + 2 :]]
            seeds.append(MotifModel(fewer, gaps[:at] + gaps[at + 1 :], seed.sites))
    return seeds
