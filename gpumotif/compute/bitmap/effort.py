"""How long the CPU would take over a whole search, from the effort that it counts in samples of it."""

import itertools

import numpy as np

from gpumotif.compute.bitmap import EVERY_PREFIX, Head, prefix_depth
from gpumotif.compute.bitmap.cpu import BitmapSearch
from gpumotif.compute.words import Estimate, MotifProblem, spread_out

_FEWEST_SAMPLES = 16
_EFFORT_BETWEEN_LOOKS = 4_000_000  # nanoseconds, at whether a sample has cost enough


def sampled_effort(problem: MotifProblem, head: Head, sample: float, per_motif: float) -> Estimate:
    """From about `sample` seconds' worth of subtrees.

    A node above a subtree's root stands for all the nodes of its depth (Knuth's estimator).
    """
    depth = level = prefix_depth(problem)
    spent, estimates, weights = 0.0, [], []
    for number in itertools.count(1):
        size = 4 ** (depth - level)
        first = spread_out(number, 4**level) * size
        search, motifs = BitmapSearch(problem, head, EVERY_PREFIX, range(first, first + size)), 0
        for found in search.motifs(_EFFORT_BETWEEN_LOOKS):
            motifs += len(found)
            if search.seconds().sum() > 2 * sample:
                break
        seconds = search.seconds()
        nodes = 4.0 ** np.minimum(np.arange(len(seconds)), level)  # the first is for setting out
        estimates.append(sum((seconds * nodes).tolist()) + motifs * per_motif * 4**level)
        weights.append(size)
        spent += sum(seconds.tolist())
        if spent >= sample or sum(weights) >= 4**depth:
            break
        # Subtrees grow until the way down to them is the lesser part of the effort.
        above, below = seconds[: level + 1].sum(), seconds[level + 1 :].sum()
        if level and 4 * below < max(sample / _FEWEST_SAMPLES, above):
            level -= 1
    mean = sum(it * weight for it, weight in zip(estimates, weights, strict=True)) / sum(weights)
    return Estimate(mean, not search.has_ended)
