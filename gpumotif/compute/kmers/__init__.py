"""For each spaced k-mer, sums over the sequences that have it (docs/model.md, equation 24).

A sequence counts once, however often it has the k-mer. On two strands, a k-mer and its reverse
complement count as the lower. The sums are of integers, so that backends agree to the bit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.competition import PackedSequences
from gpumotif.compute.scan import MOST_POSITIONS
from gpumotif.model.parameters import PIECE_LENGTH

UNKNOWN = 255  # the symbol of an ambiguous letter
LONGEST_SEQUENCE = 3 * PIECE_LENGTH
SECOND_SUM_BITS = 63 - MOST_POSITIONS.bit_length() + 1  # the CPU numbers the sequences in the rest


class KmerShape(NamedTuple):
    symbols: np.ndarray  # [code] uint8: a letter's number, or its class's, and then `UNKNOWN`
    base: int  # the number of symbols
    columns: np.ndarray  # the offsets that a k-mer has a symbol at; the first is its highest digit

    @property
    def size(self) -> int:
        return int(self.base ** len(self.columns))


@Operation
def tally_kmers(
    sequences: PackedSequences, strands: int, weights: np.ndarray, shapes: Sequence[KmerShape], /
) -> np.ndarray:
    """[k-mer, 2] the sums of the int64 `weights` [sequence, 2], for one shape after another.

    No weight is negative, and the second ones sum to under 2 ** `SECOND_SUM_BITS`.
    """


@tally_kmers.measuring
def _work_of_tally_kmers(
    sequences: PackedSequences, _strands: int, _weights: np.ndarray, shapes: Sequence[KmerShape]
) -> int:
    return len(shapes) * len(sequences.codes)
