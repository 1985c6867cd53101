"""Frequent itemsets among a candidate's occurrences, and their scores, on the CPU."""

import numpy as np

from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.real import exp, log
from gpumotif.compute.submotifs import (
    BEST,
    BY_ERRORS,
    FEW_INSTANCES,
    INSTANCES,
    LAST_ROW,
    MANY_INSTANCES,
    SUPPORT,
    Judging,
    Mining,
    SegmentShapes,
    Submotifs,
    items_of,
)
from gpumotif.compute.words import Windows


@kernel
def mine(
    mining: Mining,
    candidates: np.ndarray,
    tile: np.ndarray,
    chances: np.ndarray,
    tallies: np.ndarray,
    best: np.ndarray,
) -> None:
    """Fill `best` [candidate, setting, (score, shape)]; the score stays 0 if there is none."""
    shapes = mining.shapes
    judging = mining.judging
    rows = len(mining.windows.starts) - 1
    for index in range(len(candidates)):
        count_shapes(mining.windows, mining.rule, shapes, candidates[index], tile[index], tallies)
        _fill_chances(candidates[index], judging, chances)
        for shape in range(len(tallies)):
            tally = tallies[shape]
            columns = shapes.columns[shape]
            sigma = ratio = 0
            if not tally[INSTANCES]:
                continue
            for setting in range(len(judging.quorums)):
                is_frequent = tally[SUPPORT] >= judging.quorums[setting]
                if not is_frequent or simd.popcount(columns) < judging.coverages[setting]:
                    continue
                if judging.by_significance[setting]:
                    ratio = ratio or _score(tally, columns, chances, judging.places, rows)
                    score = ratio
                else:
                    sigma = sigma or _score(tally, columns, chances, judging.places, 0)
                    score = sigma
                if score > best[index, setting, 0]:
                    best[index, setting, 0] = score
                    best[index, setting, 1] = shape
            tally[:] = 0


@inline
def _fill_chances(candidate: np.ndarray, judging: Judging, chances: np.ndarray) -> None:
    """Of each letter, given those before it in the window."""
    context = 0
    for column in range(len(chances)):
        letter = candidate[0] >> column & 1 | (candidate[1] >> column & 1) << 1
        is_early = column < judging.order
        chances[column] = (judging.frequencies if is_early else judging.transitions[context])[
            letter
        ]
        context = (context << 2 | letter) & len(judging.transitions) - 1


@inline
def count_shapes(
    windows: Windows,
    rule: Submotifs,
    shapes: SegmentShapes,
    candidate: np.ndarray,
    occurrences: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """For each shape: its instances, and how many sequences' best instance has each number of errors."""
    row = 0
    for word in range(len(occurrences)):
        bits = np.int64(occurrences[word])
        while bits:
            at = 32 * word + simd.lowest_bit(bits)
            bits &= bits - 1
            while windows.starts[row] <= at:
                row += 1
            mismatches = np.int64(
                windows.planes[0, at] ^ candidate[0] | windows.planes[1, at] ^ candidate[1]
            )
            items = items_of(mismatches, rule)
            for entry in range(shapes.starts[items], shapes.starts[items + 1]):
                shape = shapes.within[np.uint32(entry)]
                tally, errors = tallies[shape], simd.popcount(mismatches & shapes.columns[shape])
                is_same_row, before = tally[LAST_ROW] == row, np.uint32(tally[BEST])
                errors = min(errors, np.int64(before)) if is_same_row else errors
                tally[BY_ERRORS + before] -= is_same_row
                tally[BY_ERRORS + errors] += 1
                tally[SUPPORT] += not is_same_row
                tally[INSTANCES] += 1
                tally[LAST_ROW], tally[BEST] = row, errors


@inline
def _score(tally: np.ndarray, columns: int, chances: np.ndarray, places: float, rows: int) -> int:
    """In thousandths, and 1 at least. With no `rows` it is roughly sigma: all columns' odds are taken as equal.

    With the number of sequences, it is the log-likelihood ratio of the support, at the best number of errors.
    The candidate's own sequence is no evidence in either.
    """
    size = simd.popcount(columns)
    exactly = 1.0
    odds = 0.0
    for column in range(len(chances)):
        if columns >> column & 1:
            exactly *= chances[column]
            odds += (1 / chances[column] - 1) / size
    score = at_most = 0.0
    support = 0
    for errors in range(size + 1):
        at_most += exactly
        sequences = tally[BY_ERRORS + errors]
        support += sequences
        if sequences > (errors == 0) and rows:
            score = max(score, _log_likelihood_ratio(support - 1, rows - 1, at_most * places))
        elif sequences > (errors == 0):
            score -= (sequences - (errors == 0)) * min(log(at_most * places), 0.0)
        if support == tally[SUPPORT]:
            break
        exactly *= odds * (size - errors) / (errors + 1)
    return max(int(1000 * score), 1)


@inline
def _log_likelihood_ratio(seen: int, trials: int, instances: float) -> float:
    """Binomial, for an excess: k ln(k / np) + (n - k) ln((n - k) / n(1 - p)), with 1 - p = e^-instances."""
    chance = instances if instances < FEW_INSTANCES else 1 - exp(-min(instances, MANY_INSTANCES))
    if seen <= trials * chance:
        return 0.0
    ratio = seen * log(seen / (trials * chance))
    if seen < trials:
        ratio += (trials - seen) * (log((trials - seen) / trials) + instances)
    return ratio
