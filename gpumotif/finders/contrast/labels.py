"""From scores to labels (docs/model.md, equation 22). Only the order of the scores matters."""

import math

import numpy as np

from gpumotif.model import parameters


def labels_of_scores(scores: np.ndarray) -> np.ndarray:
    """Near 1 for the highest, then a half, and falling as 1 / rank from there.

    In a microarray only the brightest few hundred probes are bound; but a small set has no power to spare.
    """
    _, tie, sizes = np.unique(-scores, return_inverse=True, return_counts=True)
    ranks = (sizes.cumsum() - sizes / 2)[tie]
    in_large_set = max(math.sqrt(len(scores)), parameters.LABEL_HALFWAY_RANK)
    halfway = min(in_large_set, parameters.LABEL_HALFWAY_FRACTION * len(scores))
    return halfway / (halfway + ranks)


def dispersion(labels: np.ndarray, fitted: np.ndarray) -> float:
    """phi: labels between 0 and 1 stray less than 0s and 1s would, so each says more than its likelihood claims."""
    residuals = labels - fitted
    binomial_variance = fitted @ (1 - fitted) + 1e-9
    return float(np.clip(residuals @ residuals / binomial_variance, parameters.MIN_DISPERSION, 1))


def best_scoring(labels: np.ndarray) -> np.ndarray:
    """The sequences in which a motif's share is reported, when there is no control."""
    return labels >= max(parameters.HIGH_LABEL, labels[top_groups(labels)[0]].min())


def top_groups(labels: np.ndarray) -> list[np.ndarray]:
    """The distinct ways to split the sequences into the best and the rest, the widest first."""
    descending = -np.sort(-labels)
    sizes = [len(labels) // parameters.FIRST_TOP_DIVISOR]
    while sizes[-1] // parameters.NEXT_TOP_DIVISOR >= parameters.SMALLEST_TOP_GROUP:
        sizes.append(sizes[-1] // parameters.NEXT_TOP_DIVISOR)
    # Tied labels stay together, and the lowest are never among the best.
    lowest_allowed = labels[labels > descending[-1]].min(initial=1)
    cuts = {max(descending[max(size - 1, 0)], lowest_allowed) for size in sizes}
    return [labels >= cut for cut in sorted(cuts)]
