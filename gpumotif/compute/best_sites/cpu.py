"""Every matrix scores a stripe while it is in the cache. Each lane keeps the best of its own piece."""

import numpy as np

from gpumotif.compute.best_sites import NO_SITE, BestSites, PenaltyTables
from gpumotif.compute.best_sites.stripes import LANES, ROWS_AT_ONCE, Stripes
from gpumotif.compute.native import inline, kernel, simd

Rows = tuple[simd.Vector, simd.Vector, simd.Vector, simd.Vector]


def best_sites(stripes: Stripes, tables: PenaltyTables, keeps_sites: bool) -> BestSites:
    motifs = len(tables.firsts) - 1
    sequences = len(stripes.turns)
    best = BestSites(
        np.zeros((motifs, NO_SITE + 1), np.uint32),
        np.full((motifs, sequences), NO_SITE, np.uint8),
        np.zeros((motifs, sequences * keeps_sites), np.uint32),
    )
    spacings = int(np.diff(tables.firsts).max())
    _best_sites(stripes, tables, spacings, np.empty((2, LANES), np.uint8), best)
    return best if keeps_sites else best._replace(penalties=best.penalties[:, :0].copy())


@kernel
def _best_sites(
    stripes: Stripes, tables: PenaltyTables, spacings: int, lanes: np.ndarray, best: BestSites
) -> None:
    """Places come in their order of preference, so only a better one displaces another."""
    for spacing in range(spacings):
        for stripe in range(len(stripes.heights)):
            for motif in range(len(best.tallies)):
                matrix = tables.firsts[motif] + spacing
                if matrix < tables.firsts[motif + 1]:
                    _score(stripes, stripe, tables.penalties[matrix], tables.widths[matrix], lanes)
                    _keep(stripes, stripe, lanes, best.penalties[motif], best.offsets[motif])
    for motif in range(len(best.tallies)):
        tallies = best.tallies[motif]
        for penalty in best.penalties[motif]:
            tallies[penalty] += 1


@inline
def _score(
    stripes: Stripes, stripe: int, tables: np.ndarray, width: int, lanes: np.ndarray
) -> None:
    """Leave each lane's least penalty in `lanes[0]`, and the first row that has it in `lanes[1]`."""
    pairs = stripes.pairs[stripes.first_rows[stripe]]
    clear = stripes.clear[stripes.first_rows[stripe]]
    least = no_site = simd.splat(pairs, NO_SITE)
    best_row = row = simd.splat(pairs, 0)
    for at in range(0, stripes.heights[stripe] * LANES, ROWS_AT_ONCE * LANES):
        forward = reverse = _sums(pairs, at, tables[0], width)
        if len(tables) > 1:
            reverse = _sums(pairs, at, tables[1], width)
        for own in range(ROWS_AT_ONCE):
            is_clear = simd.load(clear, at + own * LANES) >= width
            penalty = simd.where(is_clear, _lesser(forward[own], reverse[own]), no_site)
            best_row = simd.where(penalty < least, row, best_row)
            least = _lesser(penalty, least)
            row += 1
    simd.store(lanes[0], 0, least)
    simd.store(lanes[1], 0, best_row)


@inline
def _lesser(left: simd.Vector, right: simd.Vector) -> simd.Vector:
    return simd.where(left < right, left, right)


@inline
def _sums(pairs: np.ndarray, at: int, table: np.ndarray, width: int) -> Rows:
    first = second = third = fourth = simd.splat(pairs, 0)
    for pair in range((width + 1) >> 1):
        own = table[np.uint64(pair)]
        top = at + 2 * LANES * pair
        first = simd.add_saturating(first, simd.lookup(own, simd.load(pairs, top)))
        second = simd.add_saturating(second, simd.lookup(own, simd.load(pairs, top + LANES)))
        third = simd.add_saturating(third, simd.lookup(own, simd.load(pairs, top + 2 * LANES)))
        fourth = simd.add_saturating(fourth, simd.lookup(own, simd.load(pairs, top + 3 * LANES)))
    return first, second, third, fourth


@inline
def _keep(
    stripes: Stripes, stripe: int, lanes: np.ndarray, penalties: np.ndarray, offsets: np.ndarray
) -> None:
    owners = stripes.owners[stripe * LANES :]
    distances = stripes.distances[stripe * LANES :]
    for lane in range(np.uint64(min(len(owners), LANES))):
        sequence = np.uint64(owners[lane])
        if not len(offsets):
            penalties[sequence] = min(penalties[sequence], lanes[0, lane])
        elif lanes[0, lane] < penalties[sequence]:
            penalties[sequence] = lanes[0, lane]
            offset = stripes.turns[sequence] + distances[lane] + lanes[1, lane]
            offsets[sequence] = offset - stripes.periods[sequence] * (
                offset >= stripes.periods[sequence]
            )
