"""SPACE's comparison of two windows (Wijaya 2008, Definitions 2.3 and 2.4), from their mismatch mask.

mismatches   0 0 0 1 0 1 1 0     with submotifs of 5 letters and 1 mismatch,
items        1 0 0 0             only the one at column 0 occurs,
covered      1 1 1 1 1 0 0 0     so the coverage is 5.
"""

from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.native import Fixed, inline, simd
from gpumotif.compute.words import Windows

MAX_SUBMOTIF_MISMATCHES = 2


class Submotifs(NamedTuple):
    window: int  # L
    length: int
    mismatches: int
    coverage: int  # the least that makes one window an occurrence of another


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
def occurrence_bits(windows: Windows, candidates: np.ndarray, rule: Submotifs, /) -> np.ndarray:
    """[candidate, 32 windows]: a bit for each window that is an occurrence of the candidate."""
