"""The prior on how sites divide between the strands (docs/model.md, equation 10): evenly, or mostly on one."""

from gpumotif.compute.native import inline
from gpumotif.compute.real import BITS, LOG_OF_TWO, exp, log, log_gamma
from gpumotif.model.parameters import UNEVEN_STRANDS_ALPHA, UNEVEN_STRANDS_WEIGHT


@inline
def strand_update(forward: float, reverse: float) -> tuple[float, float]:
    """From the sites on each, return log2 BF against an even division, and the forward strand's next fraction."""
    alpha = UNEVEN_STRANDS_ALPHA
    sites = forward + reverse
    # ln Beta(forward + alpha, reverse + alpha) - ln Beta(alpha, alpha) + sites ln 2
    if_uneven = (
        log_gamma(forward + alpha) + log_gamma(reverse + alpha) - log_gamma(sites + 2 * alpha)
    )
    if_uneven += log_gamma(2 * alpha) - 2 * log_gamma(alpha) + sites * LOG_OF_TWO
    top = max(if_uneven, 0.0)
    uneven = UNEVEN_STRANDS_WEIGHT * exp(if_uneven - top)
    even = (1 - UNEVEN_STRANDS_WEIGHT) * exp(-top)
    fraction = (uneven * (forward + alpha) / (sites + 2 * alpha) + even / 2) / (uneven + even)
    return BITS * (top + log(uneven + even)), fraction
