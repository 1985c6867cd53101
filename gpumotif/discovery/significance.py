"""From a log Bayes factor to an E-value (docs/model.md, section 9)."""

import math

from gpumotif.model import parameters
from gpumotif.model.parameters import ChanceLevel


def is_significant(neg_log2_e_value: float) -> bool:
    return neg_log2_e_value > -math.log2(parameters.SIGNIFICANT)


def neg_log2_e_value(
    log_bayes_factor: float, sequences: int, length: float, level: ChanceLevel
) -> float:
    """Equation 17, for so many sequences of that mean length."""
    by_chance = (
        level.bits
        + level.small_set_bits / sequences
        - parameters.CHANCE_BITS_PER_DOUBLED_COUNT * math.log2(sequences)
        - parameters.CHANCE_BITS_PER_DOUBLED_LENGTH * math.log2(length)
    )
    return round(log_bayes_factor - min(by_chance, 0.0), 6)
