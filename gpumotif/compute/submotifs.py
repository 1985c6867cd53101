"""SPACE's comparison of two windows (Wijaya 2008, Definitions 2.3 and 2.4), from their mismatch mask.

mismatches   0 0 0 1 0 1 1 0     with submotifs of 5 letters and 1 mismatch,
items        1 0 0 0             only the one at column 0 occurs,
covered      1 1 1 1 1 0 0 0     so the coverage is 5.
"""

from typing import NamedTuple

MAX_SUBMOTIF_MISMATCHES = 2


class Submotifs(NamedTuple):
    window: int  # L
    length: int
    mismatches: int
    coverage: int  # the least that makes one window an occurrence of another
