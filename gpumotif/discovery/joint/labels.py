"""From scores to labels (docs/model.md, equation 19). Only the order of the scores matters."""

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
    halfway = min(in_large_set, len(scores))
    return halfway / (halfway + ranks)


def best_scoring(labels: np.ndarray) -> np.ndarray:
    """Select up to half of the sequences. Tied ones stay together, and the lowest are never among them."""
    median = np.sort(labels)[-max(len(labels) // 2, 1)]
    above_lowest = labels[labels > labels.min()].min(initial=1)
    return labels >= max(min(parameters.HIGH_LABEL, labels.max()), median, above_lowest)


def group_means(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """[sequence] the mean label of its group."""
    return np.bincount(groups, labels)[groups] / np.bincount(groups)[groups]


def within_variants(labels: np.ndarray, originals: np.ndarray) -> np.ndarray:
    """Compare each sequence with the variants of its original, whose mean then counts only once."""
    is_original = originals == np.arange(len(labels))
    compared = labels - group_means(labels, originals) + labels.mean()
    adjusted = np.where(is_original, labels, compared)
    lowest = min(adjusted.min(), 0)
    return (adjusted - lowest) / (max(adjusted.max(), 1) - lowest)
