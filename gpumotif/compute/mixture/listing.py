"""The starts that may be sites, on the CPU."""

import numpy as np

from gpumotif.compute.mixture import (
    IMPOSSIBLE,
    LISTING_SLACK,
    NO_LIMIT,
    ONE,
    START_SHIFT,
    STRAND_SHIFT,
    UNITS,
    LikelySites,
    PackedModels,
    PaddedSequences,
)
from gpumotif.compute.mixture.chains import (
    ChainScratch,
    end_of_tile,
    fill_chains,
    fill_tables,
    gap_after,
    log2_of,
    survey,
)
from gpumotif.compute.native import inline, kernel, simd
from gpumotif.model.parameters import BLOCK


@kernel
def list_sites(
    padded: PaddedSequences,
    first: int,
    last: int,
    model: PackedModels,
    lone_site_odds: int,
    min_pwm_score: int,
    scratch: ChainScratch,
    sites: LikelySites,
) -> int:
    """In the sequences from `first` and before `last`. Returns their number, be it more than fit."""
    starts = padded.starts
    only = len(model.boxes) - 1
    is_zoops = model.is_zoops[0]
    fill_tables(model, scratch)
    best = scratch.best_scores[0]
    count = 0
    while first < last:
        tile = starts[first]
        stop = end_of_tile(starts, first, last)
        fill_chains(padded, model, only, first, stop, scratch)
        for sequence in range(first, stop):
            origin = starts[sequence] - padded.shifts[model.anchor[0], sequence]
            end = starts[sequence + 1]
            step = padded.offsets if is_zoops else BLOCK
            for start in range(starts[sequence], end, step):
                group = start - tile, min(start + step, end) - tile, tile, tile - origin
                possible, highest = survey(padded, model, only, group, scratch.chains)
                slot = sequence + (0 if is_zoops else start // BLOCK)
                sites.surveys[slot, 0] = possible
                sites.surveys[slot, 1] = highest
                empty = (
                    model.no_site_odds[0]
                    + (log2_of(max(possible, 1), scratch.logs) * UNITS + ONE // 2) // ONE
                )
                least = (
                    max(min(empty, lone_site_odds) - LISTING_SLACK - best, IMPOSSIBLE),
                    min_pwm_score - best,
                )
                if highest > least[0] or min_pwm_score < NO_LIMIT:
                    count = _list_group(padded, model, group, least, scratch, sites.rows, count)
        first = stop
    return count


@inline
def _list_group(
    padded: PaddedSequences,
    model: PackedModels,
    group: tuple[int, int, int, int],
    least: tuple[int, int],
    scratch: ChainScratch,
    rows: np.ndarray,
    count: int,
) -> int:
    start, stop, tile, tile_offset = group
    chains = scratch.chains
    boxes = model.boxes[0]
    width = model.widths[0, 0] * (boxes == 1)
    for strand in range(padded.strands):
        for first in range(start, stop, simd.lanes(chains)):
            scores = simd.load(chains[strand, 0], first)
            context = padded.context[tile + first :]
            pwm_score = scores - simd.load(context, width) + simd.load(context, 0)
            if model.is_zoops[0]:
                pwm_score -= simd.load(model.offset_scores[0, strand], tile_offset + first)
            is_likely = (scores > min(least[0], NO_LIMIT)) | (pwm_score >= min(least[1], NO_LIMIT))
            likely = simd.bits(is_likely & (scores > IMPOSSIBLE)) & simd.first_bits(stop - first)
            while likely:
                at = first + simd.lowest_bit(likely)
                likely &= likely - 1
                row = rows[min(count, len(rows) - 1)]
                row[0] = (
                    tile + at << START_SHIFT
                    | strand << STRAND_SHIFT
                    | chains[strand, 0, at] & 0xFFFF
                )
                for place in range(boxes - 1):
                    length = gap_after(
                        padded, model, len(model.boxes) - 1, strand, place, tile, at, scratch
                    )
                    row[1 + place] = length
                    at += model.widths[0, boxes - 1 - place if strand else place] + length
                count += 1
    return count
