"""The M-step and the bound for protein motifs (docs/model.md, section 10), in nats.

A linear motif is short and half background. A family's block is long, and more tolerant.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel
from gpumotif.compute.protein_mixture import (
    COLUMNS,
    LETTERS,
    MARGIN,
    NAT,
    OFFSET_UNIT,
    ONE,
    PaddedProteins,
    ProteinStatistics,
    ScoredModels,
    as_scores,
)
from gpumotif.compute.real import BITS, log_gamma
from gpumotif.compute.refinement.occupancy import occupancy_update
from gpumotif.compute.refinement.position import WindowScratch, fit_offsets
from gpumotif.model import parameters
from gpumotif.model.motif_model import Widths
from gpumotif.model.parameters import PROTEIN_MIN_COVERAGE
from gpumotif.model.residue_prior import Components

_SHAPES: tuple[tuple[Any, ...], ...] = tuple(map(tuple, parameters.PROTEIN_SHAPES))  # for Numba


class PackedProteinModels(NamedTuple):
    """With the model as each array's first axis."""

    widths: np.ndarray
    probabilities: np.ndarray  # [column, letter]; a background column is zeros
    offset_scores: np.ndarray  # log rho, by the residues that follow a site
    no_site_bits: np.ndarray
    sites: np.ndarray
    log_bayes_factor: np.ndarray
    position_bits: np.ndarray

    @classmethod
    def zeros(cls, count: int, offsets: int) -> "PackedProteinModels":
        return cls(
            np.zeros(count, np.int32),
            np.zeros((count, COLUMNS, LETTERS)),
            np.zeros((count, offsets), np.int16),
            *np.zeros((4, count)),
        )

    def scored(self) -> ScoredModels:
        """A copy, since a slow GPU may still be reading it after the next M-step."""
        columns = self.probabilities[:, : self.widths.max()]
        is_conserved = (columns[..., 0] > 0) & (np.arange(columns.shape[1]) < self.widths[:, None])
        scores = np.zeros(columns.shape, np.int32)
        scores[is_conserved] = as_scores(np.log(columns[is_conserved].clip(min=1e-300)))
        return ScoredModels(
            self.widths.copy(),
            scores,
            is_conserved.astype(np.int32),
            as_scores(self.no_site_bits / BITS),
            self.offset_scores.copy(),
        )


class ProteinScratch(NamedTuple):
    counts: np.ndarray  # [column, letter]
    log_background: np.ndarray  # [column] of the letters that were counted
    log_factors: np.ndarray  # [shape, column] ln BF against background
    means: np.ndarray  # [shape, column, letter]
    marginals: np.ndarray  # [component]
    seen: np.ndarray  # [offset] the sites before it
    windows: WindowScratch

    @classmethod
    def of(cls, components: int, offsets: int) -> "ProteinScratch":
        return cls(
            counts=np.zeros((COLUMNS, LETTERS)),
            log_background=np.zeros(COLUMNS),
            log_factors=np.zeros((len(_SHAPES), COLUMNS)),
            means=np.zeros((len(_SHAPES), COLUMNS, LETTERS)),
            marginals=np.zeros(components),
            seen=np.zeros(offsets + 1),
            windows=WindowScratch.of(offsets),
        )


@kernel
def spread_evenly(proteins: PaddedProteins, width: int, chance: np.ndarray) -> None:
    """Add to `chance[offset + 1]` the sites there, if each sequence had one at any of its possible starts."""
    for sequence in range(len(proteins.weights)):
        last = proteins.starts[sequence + 1] - 1 - width
        places = 0
        for at in range(proteins.starts[sequence], last + 1):
            places += proteins.clear[at] >= width
        each = proteins.weights[sequence] / max(places, 1)
        for at in range(proteins.starts[sequence], last + 1):
            chance[last - at + 1] += each * (proteins.clear[at] >= width)


@kernel
def maximize(
    models: PackedProteinModels,
    chosen: np.ndarray,
    scored: ScoredModels,
    statistics: ProteinStatistics,
    groups: float,
    chance: np.ndarray,
    components: Components,
    widths: Widths,
    may_resize: bool,
    scratch: ProteinScratch,
) -> None:
    """For the `chosen` models, which have one width. The bound is that of the width that they had.

    `groups` is the weight of the sequences with room for a site, and `chance` the fraction of evenly spread
    sites before each offset.
    """
    for model in chosen:
        width = models.widths[model]
        log_likelihood = _unpack(scored, statistics, model, scratch)
        sites = scratch.seen[len(scratch.seen) - 1]

        bound, no_site_bits = occupancy_update(sites, groups, True)
        bound += BITS * (log_likelihood + sites * scored.no_site_odds[model] / NAT)
        for column in range(width + 2 * MARGIN):
            weigh_column(components, column, sites, scratch)
        bound += BITS * _best_columns(width, widths, False, scratch)[0]

        _, shape, first, stop = _best_columns(width, widths, may_resize, scratch)
        _set_columns(models.probabilities[model], shape, first, stop, scratch)
        grown = stop - MARGIN - width
        position_bits = _update_offsets(models.offset_scores[model], grown, chance, scratch)
        models.widths[model] = stop - first
        models.sites[model] = sites
        models.no_site_bits[model] = no_site_bits
        models.log_bayes_factor[model] = bound + position_bits
        models.position_bits[model] = position_bits


@inline
def _unpack(
    scored: ScoredModels, statistics: ProteinStatistics, model: int, scratch: ProteinScratch
) -> float:
    """Put one model's sums in `scratch`. Returns its log-likelihood, less what its columns and rho gave that."""
    given = 0.0
    for offset in range(len(scratch.seen) - 1):
        sites = statistics.starts[model, offset] / ONE
        scratch.seen[offset + 1] = scratch.seen[offset] + sites
        given += sites * scored.offset_scores[model, offset] * OFFSET_UNIT / NAT
    for column in range(COLUMNS):
        scratch.log_background[column] = statistics.log_background[model, column] / ONE
        for letter in range(LETTERS):
            scratch.counts[column, letter] = statistics.counts[model, column, letter] / ONE
    for column in range(scored.widths[model]):
        if scored.is_conserved[model, column]:
            counts = scratch.counts[column + MARGIN]
            given -= scratch.log_background[column + MARGIN]
            for letter in range(LETTERS):
                given += counts[letter] * scored.scores[model, column, letter] / NAT
    return statistics.log_likelihoods[model] / ONE - given


@inline
def weigh_column(
    components: Components, column: int, sites: float, scratch: ProteinScratch
) -> None:
    """Its Bayes factor and posterior mean, as a column of each shape of motif (equations 7 and 13)."""
    counts = scratch.counts[column]
    marginals = scratch.marginals  # ln Beta(counts + alphas) - ln Beta(alphas)
    alphas = components.alphas
    total = 0.0
    top = -np.inf
    for count in counts:
        total += count
    for component in range(len(marginals)):
        concentration = components.concentrations[component]
        marginal = log_gamma(concentration) - log_gamma(concentration + total)
        for letter in range(LETTERS):
            if counts[letter]:
                marginal += (
                    log_gamma(counts[letter] + alphas[component, letter])
                    - components.log_gammas[component, letter]
                )
        marginals[component] = marginal
        top = max(top, marginal)
    for shape in range(len(_SHAPES)):
        mean = scratch.means[shape, column]
        mean[:] = 0.0
        whole = 0.0
        for component in range(len(marginals)):
            weight = math.exp(marginals[component] - top + components.log_weights[shape, component])
            whole += weight
            weight /= components.concentrations[component] + total
            for letter in range(LETTERS):
                mean[letter] += weight * (counts[letter] + alphas[component, letter])
        for letter in range(LETTERS):
            mean[letter] /= whole
        log_factor = top + math.log(whole) - scratch.log_background[column]
        is_covered = total >= PROTEIN_MIN_COVERAGE * sites
        scratch.log_factors[shape, column] = log_factor if is_covered else -np.inf


@inline
def _best_columns(
    width: int, widths: Widths, may_resize: bool, scratch: ProteinScratch
) -> tuple[float, int, int, int]:
    """Equation 18: the best ln BF, with its shape, its first column and its end."""
    best = -1e9
    chosen = 0, MARGIN, MARGIN + width
    columns = width + 2 * MARGIN
    for shape in range(len(_SHAPES)):
        narrowest, widest, conserved, prior = _SHAPES[shape]
        factors = scratch.log_factors[shape]
        for first in range(0 if may_resize else MARGIN, columns if may_resize else MARGIN + 1):
            total = factors[first] + math.log(prior / (widest - narrowest + 1))
            for last in range(first + 1, min(first + min(widest, widths.widest), columns)):
                size = last + 1 - first
                is_allowed = size >= max(narrowest, widths.narrowest) and (
                    may_resize or size == width
                )
                if is_allowed and total + factors[last] > best:
                    best = total + factors[last]
                    chosen = shape, first, last + 1
                # As an inner column: ln(conserved BF + 1 - conserved).
                high = max(factors[last], 0.0)
                total += high + math.log(
                    conserved * math.exp(factors[last] - high) + (1 - conserved) * math.exp(-high)
                )
    return best, chosen[0], chosen[1], chosen[2]


@inline
def _set_columns(
    probabilities: np.ndarray, shape: int, first: int, stop: int, scratch: ProteinScratch
) -> None:
    conserved = _SHAPES[shape][2]
    even_odds = math.log((1 - conserved) / conserved)
    for column in range(first, stop):
        is_end = column == first or column == stop - 1
        is_conserved = is_end or scratch.log_factors[shape, column] > even_odds
        for letter in range(LETTERS):
            mean = scratch.means[shape, column, letter]
            probabilities[column - first, letter] = is_conserved * mean


@inline
def _update_offsets(
    scores: np.ndarray, grown: int, chance: np.ndarray, scratch: ProteinScratch
) -> float:
    """Equation 10, for a motif that has `grown` at its right end. Returns log2 BF for a preference."""
    places = len(scores)
    bits = fit_offsets(scratch.seen, chance, places, scratch.windows, scores)
    for step in range(places):
        offset = step if grown > 0 else places - 1 - step
        scores[offset] = scores[min(max(offset + grown, 0), places - 1)]
    return bits
