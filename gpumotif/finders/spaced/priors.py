"""The priors of a spaced motif's Bayes factor.

All were chosen by hand, in view of every other factor in Tompa's benchmark and of the thesis's generated cases.
"""

import functools
import math

import numpy as np

# Under ZOOPS, the fraction of the sequences with a site. Under ANR, the sites in an average sequence.
OCCUPANCIES = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99])
SITES_PER_SEQUENCE = np.array([0.25, 0.5, 1, 2, 4])
ANR_WEIGHT = 0.4
# For each site. A genome has some words far more often than a chain of order 2 expects, as in its genes.
MISFIT_BITS = 0.45

# A site's letters err independently, at one of these rates; or else it has as many errors as segments.
_ERROR_RATES = np.array([0.01, 0.05, 0.12, 0.25])
_ERROR_WEIGHTS = np.array([0.05, 0.15, 0.25, 0.25, 0.3])

_SEGMENT_COUNTS = (0.32, 0.32, 0.32, 0.02, 0.01, 0.01)  # from 1
# A lone segment's letters beyond one submotif, from 0. Few motifs are as short as a submotif.
_LONE_EXTRA_LETTERS = (0.06, 0.12, 0.15, 0.15, 0.12)
# The rest are geometric: the chance of one more letter.
_LONE_SEGMENT_GOES_ON = 0.75
_SEGMENT_GOES_ON = 0.6
_SPACER_GOES_ON = 0.8


def log2_prior(segments: np.ndarray, submotif: int) -> float:
    """Of one motif with these segments [segment, (start, end)]. Its letters are equally likely."""
    lengths = segments[:, 1] - segments[:, 0]
    extras = (lengths - submotif).tolist()
    spacers = (segments[1:, 0] - segments[:-1, 1]).tolist()
    listed = len(_LONE_EXTRA_LETTERS)
    if spacers:
        shape = math.prod(_geometric(extra, _SEGMENT_GOES_ON) for extra in extras)
        shape *= math.prod(_geometric(spacer - 1, _SPACER_GOES_ON) for spacer in spacers)
    elif extras[0] < listed:
        shape = _LONE_EXTRA_LETTERS[extras[0]]
    else:
        shape = (1 - sum(_LONE_EXTRA_LETTERS)) * _geometric(
            extras[0] - listed, _LONE_SEGMENT_GOES_ON
        )
    return math.log2(_SEGMENT_COUNTS[len(segments) - 1] * shape) - 2 * int(lengths.sum())


def _geometric(count: int, goes_on: float) -> float:
    return (1 - goes_on) * goes_on**count


@functools.lru_cache(maxsize=4096)
def error_models(placements: tuple[float, ...], segments: int) -> tuple[np.ndarray, np.ndarray]:
    """[pi, errors]: the chance of one word with so many; and log2 of each pi's prior."""
    ways = np.array(placements)
    errors = np.arange(len(ways))
    by_rate = ways * (_ERROR_RATES / (1 - _ERROR_RATES))[:, None] ** errors
    fixed = errors == min(segments, errors[-1])
    distributions = np.vstack([by_rate / by_rate.sum(axis=1, keepdims=True), fixed])
    return distributions / (ways * 3.0**errors), np.log2(_ERROR_WEIGHTS)
