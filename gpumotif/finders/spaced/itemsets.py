"""Frequent itemsets among a candidate's occurrences, and their scores. Runs on the host.

The itemsets that matter are those of a shape: a choice of segments within the window. There are
few shapes, so a table says which of them each itemset contains, and mining is one pass over the
occurrences. Its work is bounded by the table's, however repetitive the sequences are.
"""

import math
from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.submotifs import Submotifs, items_of
from gpumotif.compute.words import Windows

SUPPORT, LAST_ROW, BEST, INSTANCES, BY_ERRORS = range(5)  # the fields of a shape's tally


class Shapes(NamedTuple):
    columns: np.ndarray  # [shape] a mask of its segments
    starts: np.ndarray  # [itemset] into `within`
    within: np.ndarray  # the shapes whose submotifs an itemset all has


class Judging(NamedTuple):
    chances: np.ndarray  # [candidate, column] of its letter there, under the background
    places: float  # in an average sequence
    quorums: np.ndarray  # [setting]
    coverages: np.ndarray  # [setting]


def empty_tallies(shapes: Shapes, rule: Submotifs) -> np.ndarray:
    return np.zeros((len(shapes.columns), BY_ERRORS + rule.window + 1), np.int32)


@kernel
def count_shapes(
    windows: Windows,
    rule: Submotifs,
    shapes: Shapes,
    candidate: np.ndarray,
    occurrences: np.ndarray,
    tallies: np.ndarray,
) -> None:
    _count(windows, rule, shapes, candidate, occurrences, tallies)


@kernel
def best_shapes(
    windows: Windows,
    rule: Submotifs,
    shapes: Shapes,
    candidates: np.ndarray,
    tile: np.ndarray,
    judging: Judging,
    tallies: np.ndarray,
    best: np.ndarray,
) -> None:
    """Fill `best` [candidate, setting, (score in thousandths, shape)]; the score stays 0 if there is none."""
    for index in range(len(candidates)):
        _count(windows, rule, shapes, candidates[index], tile[index], tallies)
        for shape in range(len(tallies)):
            tally, score = tallies[shape], -1
            for setting in range(len(judging.quorums) if tally[INSTANCES] else 0):
                if (
                    tally[SUPPORT] >= judging.quorums[setting]
                    and simd.popcount(shapes.columns[shape]) >= judging.coverages[setting]
                ):
                    if score < 0:
                        score = max(
                            int(
                                1000
                                * _score(
                                    tally,
                                    shapes.columns[shape],
                                    judging.chances[index],
                                    judging.places,
                                )
                            ),
                            1,
                        )
                    if score > best[index, setting, 0]:
                        best[index, setting, 0], best[index, setting, 1] = score, shape
            if tally[INSTANCES]:
                tally[:] = 0


@inline
def _count(
    windows: Windows,
    rule: Submotifs,
    shapes: Shapes,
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
def _score(tally: np.ndarray, columns: int, chances: np.ndarray, places: float) -> float:
    """Roughly sigma, which the best candidates later get exactly: all columns' odds are taken as equal."""
    size, exactly, odds = simd.popcount(columns), 1.0, 0.0
    for column in range(len(chances)):
        if columns >> column & 1:
            exactly *= chances[column]
            odds += (1 / chances[column] - 1) / size
    score, at_most, left = 0.0, 0.0, tally[SUPPORT]
    for errors in range(size + 1):
        at_most += exactly
        sequences = tally[BY_ERRORS + errors]
        if sequences > (errors == 0):  # the candidate's own sequence is no evidence
            score -= (sequences - (errors == 0)) * min(math.log(at_most * places), 0.0)
        left -= sequences
        if left == 0:
            break
        exactly *= odds * (size - errors) / (errors + 1)
    return score
