"""The E-step on the CPU: the sums of docs/model.md, equation 12.

`chains.py` scores a tile, `posteriors.py` weighs its likely starts, and this file counts their letters and
gaps. All the models take a tile in turn, so its letters come from memory only once.
"""

import numpy as np

from gpumotif.compute.mixture import (
    SITES,
    LikelySites,
    PackedModels,
    PaddedSequences,
    SufficientStatistics,
    posteriors,
)
from gpumotif.compute.mixture.chains import (
    ChainScratch,
    end_of_tile,
    fill_chains,
    fill_tables,
    gap_after,
)
from gpumotif.compute.mixture.listing import list_sites
from gpumotif.compute.mixture.posteriors import SequenceGroups, Starts
from gpumotif.compute.native import inline, kernel, simd
from gpumotif.model.parameters import MARGIN
from gpumotif.model.threads import in_parts


def expect(padded: PaddedSequences, models: PackedModels) -> SufficientStatistics:
    shapes = SufficientStatistics.shapes(models.size, padded.offsets, models.gap_lengths)

    def of_sequences(first: int, stop: int) -> SufficientStatistics:
        statistics = SufficientStatistics(*(np.zeros(shape, np.int64) for shape in shapes))
        scratch = ChainScratch.of(padded, models.size)
        room = scratch.chains.shape[-1]
        lists = SequenceGroups.with_room(room), Starts.with_room(room)
        _expect(padded, first, stop, models, scratch, *lists, statistics)
        return statistics

    whole, *others = in_parts(of_sequences, len(padded.starts) - 1, padded.span * models.size)
    for other in others:
        for sums, more in zip(whole, other, strict=True):
            sums += more
    return whole


def likely_sites(
    padded: PaddedSequences, model: PackedModels, lone_site_odds: int, min_pwm_score: int
) -> LikelySites:
    surveys = np.zeros((LikelySites.slots(padded, model), 2), np.int16)

    def rows_of_sequences(first: int, stop: int) -> np.ndarray:
        scratch = ChainScratch.of(padded, 1)
        count = (padded.starts[stop] - padded.starts[first]) // 8
        while True:
            sites = LikelySites(np.empty((count + 4096, model.boxes[0]), np.uint64), surveys)
            bounds = lone_site_odds, min_pwm_score
            count = list_sites(padded, first, stop, model, *bounds, scratch, sites)
            if count <= len(sites.rows):
                return sites.rows[:count]

    rows = in_parts(rows_of_sequences, len(padded.starts) - 1, len(padded.codes))
    return LikelySites(np.concatenate(rows), surveys)


@kernel
def _expect(
    padded: PaddedSequences,
    first: int,
    last: int,
    models: PackedModels,
    scratch: ChainScratch,
    groups: SequenceGroups,
    likely: Starts,
    statistics: SufficientStatistics,
) -> None:
    """For the sequences from `first` and before `last`."""
    fill_tables(models, scratch)
    while first < last:
        tile = padded.starts[first]
        stop = end_of_tile(padded.starts, first, last)
        for model in range(len(models.boxes)):
            totals = statistics.totals[model]
            # Chains leave out the best score of the PWMs, so the odds do too.
            odds = models.no_site_odds[model] - scratch.best_scores[model]
            fill_chains(padded, models, model, first, stop, scratch)
            count = posteriors.survey_groups(
                padded, models, model, (first, stop), odds, scratch, groups, totals
            )
            for strand in range(padded.strands):
                scores = scratch.chains[strand, 0]
                posteriors.list_likely(scores, strand, groups, count, scratch.powers, likely)
            posteriors.normalise(groups, count, odds, scratch, totals)
            for strand in range(padded.strands):
                by_offset = statistics.starts[model, strand]
                is_zoops = models.is_zoops[model]
                totals[SITES] += posteriors.to_posteriors(
                    likely, strand, groups, is_zoops, by_offset
                )
                _count_sites(padded, models, model, strand, tile, likely, scratch, statistics)
        first = stop


@inline
def _count_sites(
    padded: PaddedSequences,
    models: PackedModels,
    model: int,
    strand: int,
    tile: int,
    likely: Starts,
    scratch: ChainScratch,
    statistics: SufficientStatistics,
) -> None:
    """Box by box from the left, which moves each position on to the next box."""
    boxes = models.boxes[model]
    positions = likely.positions[strand, : likely.counts[strand]]
    weights = likely.terms[strand]
    for place in range(boxes):
        box = boxes - 1 - place if strand else place
        width = models.widths[model, box]
        letters = statistics.letters[model, box, : width + 2 * MARGIN]
        codes = padded.codes[tile - MARGIN :]
        _count_letters(codes, positions, weights, strand, scratch.tallies, letters)
        for site in range(len(positions) if place < boxes - 1 else 0):
            at = int(positions[site])
            length = gap_after(padded, models, model, strand, place, tile, at, scratch)
            statistics.gaps[model, box - strand, length] += weights[site]
            positions[site] = at + width + length


@inline
def _count_letters(
    codes: np.ndarray,
    positions: np.ndarray,
    weights: np.ndarray,
    strand: int,
    tallies: np.ndarray,
    letters: np.ndarray,
) -> None:
    """Add to `letters`, with the reverse strand's turned to the motif's direction. A lane is a column."""
    columns = len(letters)
    nothing = simd.splat(tallies, 0)
    for first in range(0, columns, simd.lanes(tallies)):
        a = c = g = t = nothing
        for site in range(np.uint64(len(positions))):
            weight = simd.splat(tallies, weights[site])
            seen = simd.load_sixteen_bytes(codes, positions[site] + first)
            a = simd.where(seen == 0, a + weight, a)
            c = simd.where(seen == 1, c + weight, c)
            g = simd.where(seen == 2, g + weight, g)
            t = simd.where(seen == 3, t + weight, t)
        simd.store(tallies[0], 0, a)
        simd.store(tallies[1], 0, c)
        simd.store(tallies[2], 0, g)
        simd.store(tallies[3], 0, t)
        for column in range(first, min(first + simd.lanes(tallies), columns)):
            turned = columns - 1 - column if strand else column
            for letter in range(4):
                letters[turned, letter ^ 3 * strand] += tallies[letter, column - first]
