"""Sequences side by side, so that one vector holds the same row of 64 of them.

A sequence is read from its `turn` on, through the ambiguous code at its end, and round again. A long
one is cut into pieces. A stripe has 64 pieces of like lengths, and as many more rows as a site can reach.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import kernel
from gpumotif.compute.native.buffers import aligned_zeros
from gpumotif.model.sequences import Sequences
from gpumotif.model.threads import in_parts

LANES = 64
ROWS_AT_ONCE = 4
TALLEST = 252  # so that a row's number fits in a byte


class Stripes(NamedTuple):
    pairs: np.ndarray  # [row, lane] a base and the next, in four bits
    # [row, lane] bases before the next ambiguous letter, up to 255; 0 where no site of this piece starts
    clear: np.ndarray
    first_rows: np.ndarray  # [stripe]
    heights: np.ndarray  # [stripe] its rows in which sites start, a multiple of `ROWS_AT_ONCE`
    owners: np.ndarray  # [piece] its sequence, whose pieces are in their order
    distances: np.ndarray  # [piece] of its first row from the turn
    turns: np.ndarray  # [sequence] from its start
    periods: np.ndarray  # [sequence] its length plus one

    @classmethod
    def of(cls, sequences: Sequences, widest: int, seed: int) -> "Stripes":
        """For sites of up to `widest` letters."""
        starts = sequences.starts
        periods = np.diff(starts)
        turns = np.random.default_rng(seed).integers(starts[:-1], starts[1:]) - starts[:-1]
        counts = -(-periods // TALLEST)
        owners = np.arange(len(sequences)).repeat(counts)
        distances = TALLEST * (np.arange(len(owners)) - (counts.cumsum() - counts)[owners])
        lengths = np.minimum(periods[owners] - distances, TALLEST)
        order = np.argsort((TALLEST - lengths).astype(np.uint8), kind="stable")
        owners = owners[order]
        heights = -(-lengths[order[::LANES]] // ROWS_AT_ONCE) * ROWS_AT_ONCE
        longest_periods = np.maximum.reduceat(periods[owners], np.arange(0, len(owners), LANES))
        bounds = np.append(0, (heights + np.minimum(widest, longest_periods)).cumsum())
        pairs, clear = (aligned_zeros((bounds[-1] + widest, LANES), np.uint8) for _ in range(2))
        stripes = cls(pairs, clear, bounds[:-1], heights, owners, distances[order], turns, periods)

        def fill(first: int, stop: int) -> None:
            _fill(sequences.codes, starts, stripes, bounds, first, stop)

        in_parts(fill, len(heights), pairs.size)
        return stripes


@kernel
def _fill(
    codes: np.ndarray,
    starts: np.ndarray,
    stripes: Stripes,
    bounds: np.ndarray,
    first: int,
    stop: int,
) -> None:
    for piece in range(first * LANES, min(stop * LANES, len(stripes.owners))):
        stripe, lane = divmod(piece, LANES)
        sequence = stripes.owners[piece]
        period = stripes.periods[sequence]
        length = min(period - stripes.distances[piece], TALLEST)
        rows = bounds[stripe + 1] - bounds[stripe]
        at = (stripes.turns[sequence] + stripes.distances[piece] + rows) % period
        own = codes[starts[sequence] :]
        run = following = 0
        for row in range(rows - 1, -1, -1):
            at = (at if at else period) - 1
            code = own[np.uint64(at)]
            run = run + 1 if code < 4 else 0
            cell = np.uint64(bounds[stripe] + row), np.uint64(lane)
            stripes.pairs[cell] = (code & 3) << 2 | following
            stripes.clear[cell] = min(run, 255) if row < length else 0
            following = code & 3
