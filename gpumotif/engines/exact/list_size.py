"""Refuses a search whose list would be too long because its sequences are alike, as homologues are.

Every motif is within d of an anchor window. So the number of motifs is the sum, over the pairs of an
anchor and a motif within d of it, of 1 / (that motif's anchors). Random pairs estimate the sum, as in
Karp and Luby's method for the size of a union. They are drawn for each distance in turn.
"""

import math

import numpy as np

from gpumotif.compute.backend import CPU
from gpumotif.compute.hamming import coverage, hamming_matrix
from gpumotif.compute.tuples import plan_anchors
from gpumotif.compute.words import MotifProblem, pack, unpack
from gpumotif.model.errors import TooManyMotifsError
from gpumotif.model.limits import MAX_MOTIFS

_SAMPLES = 512  # at each distance
_MOST_COMPARISONS = 2**26  # likewise, which allows a large input fewer samples
_FEWEST_MOTIFS = 25  # in a sample, for its mean to be near normal
_STANDARD_ERRORS = 4


def refuse_too_long_a_list(problem: MotifProblem) -> None:
    if (fewest := fewest_motifs(problem, worth_knowing=MAX_MOTIFS)) > MAX_MOTIFS:
        raise TooManyMotifsError(
            f"the sequences are so alike that they share at least {fewest:.3g} motifs, past the limit "
            f"of {MAX_MOTIFS:,}; allow fewer mismatches, or leave out near copies"
        )


def fewest_motifs(problem: MotifProblem, worth_knowing: int = 0) -> float:
    """Return a lower confidence bound on the number of motifs; 0 if it cannot be `worth_knowing`."""
    planes, starts, length, letters = problem.windows
    plan = plan_anchors(problem)
    anchor_count = int(plan.before[-1])
    # The words at distance r from one: C(l, r) (letters - 1)^r.
    shells = [math.comb(length, r) * (letters - 1) ** r for r in range(problem.mismatches + 1)]
    samples = min(_SAMPLES, _MOST_COMPARISONS // max(int(starts[-1]), 1))
    most_motifs = min(anchor_count * sum(shells), letters**length)
    if most_motifs <= worth_knowing or samples < _FEWEST_MOTIFS:
        return 0

    anchor_rows = plan.rows[: len(plan.before) - 1]
    anchors = np.hstack([planes[:, starts[row] : starts[row + 1]] for row in anchor_rows])
    evenly_spread = anchors[:, np.arange(samples) * anchor_count // samples].copy()
    if np.count_nonzero(coverage(CPU, problem, evenly_spread)) < _FEWEST_MOTIFS:
        return 0  # as nearly always, and then NumPy's generators need not be imported
    rng = np.random.default_rng(0)
    bound = 0.0
    for distance, shell in enumerate(shells):
        centres = unpack(anchors[:, rng.integers(anchor_count, size=samples)], length)
        words = pack(_mutated(centres, distance, letters, rng), len(planes))
        is_motif = coverage(CPU, problem, words) > 0
        if np.count_nonzero(is_motif) < _FEWEST_MOTIFS:
            break  # they are rarer still further out
        distances = hamming_matrix(CPU, words[:, is_motif], anchors)
        terms = np.zeros(samples)
        terms[is_motif] = 1 / np.count_nonzero(distances <= problem.mismatches, axis=1)
        least_mean = terms.mean() - _STANDARD_ERRORS * terms.std() / math.sqrt(samples)
        bound += anchor_count * shell * max(least_mean, 0)
    return bound


def _mutated(words: np.ndarray, count: int, letters: int, rng: "np.random.Generator") -> np.ndarray:
    """Return the words [word, column], each with exactly `count` letters changed."""
    is_changed = rng.random(words.shape).argsort(axis=1) < count
    steps = rng.integers(1, letters, words.shape, np.uint8)
    return (words + is_changed * steps) % np.uint8(letters)
