"""From a model's evidence to its E-value.

Evidence is a log Bayes factor, which chance lifts above x bits in at most one set of 2**x. That
bound is far from tight, mainly because the prior hopes for a site in most sequences: a motif with
the few sites that chance gives pays two bits for each doubling of their number. What chance does
reach was measured on motif-free sets (`python -m bench.calibration`).
"""

import math

from gpumotif.compute.mixture import Models
from gpumotif.finders.find.modelled import ModelledSequences

SIGNIFICANT_BITS = -math.log2(0.05)
# In bits. The last two are for each doubling.
_LEVEL, _PER_SEQUENCES, _PER_LENGTH = 3.0, 2.0, 1.4
_FEW_SEQUENCES = 10.0  # of a handful, chance can give every one a site
_PROTEIN_LEVEL, _FEW_PROTEINS = -8.0, 90.0


def significance_bits(modelled: ModelledSequences, model: Models) -> float:
    """Minus log2 of the first model's E-value."""
    boxes = model.boxes[0]
    span = model.widths[0, :boxes].sum() + model.gap_ranges[0, : boxes - 1, 0].sum()
    sequences = max(int((modelled.longest_runs >= span).sum()), 1)
    length = max(modelled.letters / len(modelled.longest_runs), span)
    return _beyond_chance(
        float(model.evidence[0]), sequences, length, _LEVEL + _FEW_SEQUENCES / sequences
    )


def protein_significance_bits(evidence: float, sequences: int, residues: int) -> float:
    level = _PROTEIN_LEVEL + _FEW_PROTEINS / sequences
    return _beyond_chance(evidence, sequences, residues / sequences, level)


def _beyond_chance(evidence: float, sequences: int, length: float, level: float) -> float:
    by_chance = level - _PER_SEQUENCES * math.log2(sequences) - _PER_LENGTH * math.log2(length)
    return round(evidence - min(by_chance, 0.0), 6)


def is_significant(bits: float) -> bool:
    return bits > SIGNIFICANT_BITS
