"""SPACE's comparison of two windows (Wijaya 2008, Definitions 2.3 and 2.4), from their mismatch mask.

mismatches   0 0 0 1 0 1 1 0     with submotifs of 5 letters and 1 mismatch,
items        1 0 0 0             only the one at column 0 occurs,
covered      1 1 1 1 1 0 0 0     so the coverage is 5.

The itemsets that matter are those of a shape: a choice of segments within the window. There are
few shapes, so a table says which of them each itemset contains, and mining is one pass over a
candidate's occurrences. Its work is bounded by the table's, however repetitive the sequences are.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.native import Fixed, inline, simd
from gpumotif.compute.words import Windows

MAX_SUBMOTIF_MISMATCHES = 2
SUPPORT, LAST_ROW, BEST, INSTANCES, BY_ERRORS = range(5)  # the fields of a shape's tally
# Expected in a sequence. Beyond these, 1 - exp(-x) is x or 1, and would lose its digits.
FEW_INSTANCES = 1e-4
MANY_INSTANCES = 30.0


class Submotifs(NamedTuple):
    window: int  # L
    length: int
    mismatches: int
    coverage: int  # the least that makes one window an occurrence of another


class SegmentShapes(NamedTuple):
    columns: np.ndarray  # [shape] a mask of its segments
    starts: np.ndarray  # [itemset] into `within`
    within: np.ndarray  # the shapes whose submotifs an itemset all has


class Judging(NamedTuple):
    frequencies: np.ndarray
    transitions: np.ndarray  # [context, letter] of the background
    quorums: np.ndarray  # [setting]
    coverages: np.ndarray  # [setting]
    by_significance: np.ndarray  # [setting] 1 to score by a likelihood ratio, and 0 by sigma
    order: int
    places: float  # in an average sequence


class Mining(NamedTuple):
    windows: Windows
    candidates: np.ndarray  # [plane, word]
    rule: Submotifs
    shapes: SegmentShapes
    judging: Judging


def compiled_in(rule: Submotifs) -> Submotifs:
    return rule._replace(length=Fixed(rule.length), mismatches=Fixed(rule.mismatches))


@inline
def items_of(mismatches: Any, rule: Submotifs) -> Any:
    """For an integer or a vector. Bit j of `once` says that the submotif at j has a mismatch, and so on."""
    once, twice, thrice = mismatches, mismatches & 0, mismatches & 0
    for shift in range(1, rule.length):
        thrice |= twice & mismatches >> shift
        twice |= once & mismatches >> shift
        once = once | mismatches >> shift  # not in place: a NumPy array would change `mismatches`
    too_many = once if rule.mismatches == 0 else twice if rule.mismatches == 1 else thrice
    return ~too_many & simd.first_bits(rule.window - rule.length + 1)


@Operation
def best_shapes(mining: Mining, candidates: range, /) -> Iterator[np.ndarray]:
    """Rows of (candidate, setting, score in thousandths, shape), for each setting that a candidate
    meets. Of equal shapes the first is taken."""
