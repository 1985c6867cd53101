"""Whether a motif is part of a domain that the proteins share (docs/model.md, section 10)."""

import numpy as np

from gpumotif.discovery.family import DOMAIN, Repeat
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model import parameters
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.blosum import BLOSUM62
from gpumotif.model.parameters import MOST_SITES_FOR_FLANKS
from gpumotif.model.sites import Places


def domain_around(dataset: MaskedDataset, sites: Places, widest: int) -> Repeat:
    """A domain that most sequences have is what was sought, unless the user asked for shorter motifs."""
    sequences = dataset.sequences
    in_site = sites.covering(len(sequences.codes))
    own = sites.take(~dataset.is_unfitted[sites.boxes[:, 0, 0]])  # close copies are alike anyway
    if len(own.reverse) < parameters.DOMAIN_MIN_SITES:
        return Repeat("", lambda: in_site)
    sample = own.take(slice(None, None, len(own.reverse) // MOST_SITES_FOR_FLANKS + 1))
    flanks = sample.flanks(sequences, parameters.DOMAIN_LONGEST_FLANK)
    before = _alike_columns(flanks[:, 0])
    after = _alike_columns(flanks[:, 1])
    if before + np.ptp(own.boxes[0]) + after < parameters.DOMAIN_MIN_WIDTH:
        return Repeat("", lambda: in_site)
    is_in_most = 2 * sequences.count_with(in_site) >= len(sequences)
    if is_in_most and widest >= parameters.DOMAIN_MIN_WIDTH:
        return Repeat(DOMAIN, lambda: in_site)
    whole = sites.widened(sequences, max(before, after) + parameters.DOMAIN_REACH)
    return Repeat(DOMAIN, lambda: whole.covering(len(in_site)), goes_last=True)


def _alike_columns(flanks: np.ndarray) -> int:
    """How far out, in [site, distance], pairs of sites score well by BLOSUM62, beyond what their composition does."""
    counts = (flanks[..., None] == np.arange(PROTEIN.size)).sum(axis=0)  # [distance, residue]
    totals = counts.sum(axis=1)
    pairs = totals * (totals - 1)
    summed = ((counts @ BLOSUM62) * counts).sum(axis=1) - counts @ np.diag(BLOSUM62)
    composition = counts.sum(axis=0) / max(counts.sum(), 1)
    needed = composition @ BLOSUM62 @ composition + parameters.DOMAIN_COLUMN_SCORE
    gains = (summed - needed * pairs).cumsum() / (len(flanks) * (len(flanks) - 1))
    return int(np.argmax([0, *gains.round(6)])) * bool(gains.max() > parameters.DOMAIN_MIN_SCORE)
