"""Whether the boxes on the two sides of a long gap belong together.

A wide range of gaps joins any two motifs in the sequences that happen to have them in that order. Such
a model can beat either motif alone, so it is compared with the two together.
"""

import math

import numpy as np

from gpumotif.discovery import effort
from gpumotif.discovery.nucleotide.data import NucleotideData
from gpumotif.discovery.nucleotide.refine import best_distinct
from gpumotif.discovery.sites import plausible_sites
from gpumotif.model.motif_model import MotifModel, relative_entropies
from gpumotif.model.parameters import GAPS
from gpumotif.stats.p_values import log10_binomial_tail

# Chosen by hand.
_LOG10_P_OF_AN_ORDER = -3
_LEAST_BITS = 4  # of a side, beyond those that place it within the range


def without_unrelated_boxes(data: NucleotideData, model: MotifModel) -> MotifModel:
    """The model, or the better side of its first gap that joins two independent motifs."""
    for gap, (shortest, longest) in enumerate(model.gaps):
        if longest < GAPS:
            continue
        seeds = [
            MotifModel(model.boxes[: gap + 1], model.gaps[:gap], model.sites),
            MotifModel(model.boxes[gap + 1 :], model.gaps[gap + 1 :], model.sites),
        ]
        sides = data.refined(seeds, effort.STEPS.final)
        is_better_apart = sum(side.log_bayes_factor for side in sides) > model.log_bayes_factor
        # A blank box at a long distance leaves few possible starts, and so passes for a preferred position.
        bits = [relative_entropies(np.vstack(it.boxes), data.frequencies).sum() for it in seeds]
        has_blank_side = min(bits) < math.log2(longest - shortest + 1) + _LEAST_BITS
        if has_blank_side or (is_better_apart and not _keep_an_order(data, *sides)):
            for side in best_distinct(data, sides, 1):
                return without_unrelated_boxes(data, side)
    return model


def _keep_an_order(data: NucleotideData, left: MotifModel, right: MotifModel) -> bool:
    """Whether the best sites of a sequence are in this order, on one strand, more often than by chance.

    Fitted apart, each side gains from lying to the left or to the right, so the bounds cannot show that.
    """
    ours, theirs = (plausible_sites(data.site_candidates(side)) for side in (left, right))
    our_records = data.sequences.index_at(ours.boxes[:, 0, 0])
    their_records = data.sequences.index_at(theirs.boxes[:, 0, 0])
    with_both, our_best, their_best = np.intersect1d(
        our_records, their_records, return_indices=True
    )
    ours = ours.take(our_best)
    theirs = theirs.take(their_best)
    follows = (theirs.boxes[:, 0, 0] > ours.boxes[:, 0, 0]) != ours.reverse
    in_order = np.count_nonzero(follows & (ours.reverse == theirs.reverse))
    by_chance = np.array([0.25 if data.dataset.both_strands else 0.5])
    return bool(log10_binomial_tail(in_order, len(with_both), by_chance)[0] < _LOG10_P_OF_AN_ORDER)
