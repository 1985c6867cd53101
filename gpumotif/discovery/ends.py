"""Constant ends as motifs. They are masked as primers, but an intron's first letters look just the same."""

import math

import numpy as np

from gpumotif.backgrounds import BackgroundModel
from gpumotif.discovery.found import FoundMotif
from gpumotif.discovery.joint.shares import Shares
from gpumotif.masking.primers import ConstantEnd
from gpumotif.masking.together import Prepared
from gpumotif.model.motif import UP
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.parameters import MIN_WIDTH
from gpumotif.model.sites import Places
from gpumotif.stats.p_values import fold, log10_fisher_tail

CONSTANT_END = "constant end"


def end_motifs(prepared: Prepared, background: BackgroundModel) -> list[FoundMotif]:
    """With scores alone there are none, since what every sequence has tells nothing of those."""
    if prepared.has_scores_alone:
        return []
    ends = (it for it in prepared.own_ends if len(it.inwards) >= MIN_WIDTH)
    return [_as_motif(it, prepared, background) for it in ends]


def _as_motif(end: ConstantEnd, prepared: Prepared, background: BackgroundModel) -> FoundMotif:
    sequences = prepared.order.sequences
    width = len(end.inwards)
    starts = end.site_starts(sequences)
    starts = starts[(sequences.codes[starts[:, None] + np.arange(width)] < 4).all(axis=1)]
    sites = Places(np.column_stack([starts, starts + width])[:, None], np.zeros(len(starts), bool))
    counts = np.array(
        [np.bincount(sequences.codes[starts + at], minlength=4) for at in range(width)]
    )
    matrix = (counts + background.frequencies) / (len(starts) + 1)
    model = MotifModel([matrix], sites=len(starts), log_bayes_factor=end.bits)
    bits = end.bits
    shares = None
    if control := prepared.given_control:
        table = len(starts), len(sequences), len(end.site_starts(control)), len(control)
        (log10_p,) = log10_fisher_tail(
            np.array([table[0]]), table[1], np.array([table[2]]), table[3]
        )
        bits = min(bits, -log10_p * math.log2(10))
        shares = Shares(0, table[0] / table[1], table[2] / table[3], fold(*table), UP, bits)
    return FoundMotif(model, sites, background, bits, shares, CONSTANT_END, goes_last=True)
