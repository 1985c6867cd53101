"""The E-step, the M-step and the bound for one protein motif (docs/model.md, section 10), in nats.

A column is either background, and leaves its letter to the local composition, or has a distribution of
its own. A linear motif is short and half background. A family's block is long, and more tolerant.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.mixture import UNITS
from gpumotif.compute.native import inline, kernel
from gpumotif.compute.protein_em.prior import LETTERS, Components
from gpumotif.compute.real import BITS, log_gamma
from gpumotif.compute.refinement.occupancy import occupancy_update
from gpumotif.compute.refinement.position import WindowScratch, fit_offsets
from gpumotif.model import parameters
from gpumotif.model.motif_model import Widths
from gpumotif.model.parameters import PROTEIN_MARGIN as MARGIN
from gpumotif.model.parameters import PROTEIN_MIN_COVERAGE, PROTEIN_MIN_POSTERIOR

_SHAPES: tuple[tuple[Any, ...], ...] = tuple(map(tuple, parameters.PROTEIN_SHAPES))  # for Numba
COLUMNS = max(shape.widest for shape in parameters.PROTEIN_SHAPES) + 2 * MARGIN
WIDTH, SITES, NO_SITE_BITS, LOG_BAYES_FACTOR, POSITION_BITS = range(5)
_NEGLIGIBLE = 12  # nats below the best start of its sequence


class PackedModel(NamedTuple):
    probabilities: np.ndarray  # [column, letter]; a background column is zeros
    offset_scores: np.ndarray  # log rho, by the residues that follow a site
    state: np.ndarray  # [(WIDTH, SITES, NO_SITE_BITS, LOG_BAYES_FACTOR, POSITION_BITS)]


class PaddedProteins(NamedTuple):
    codes: np.ndarray
    clear: np.ndarray  # [position] residues before the next ambiguous one, up to 255
    log_background: np.ndarray  # [position] ln P0 of its residue
    starts: np.ndarray
    weights: np.ndarray  # [sequence]


class Scratch(NamedTuple):
    scores: np.ndarray  # [position]
    logs: np.ndarray  # [letter]
    counts: np.ndarray  # [column, letter]
    log_background: np.ndarray  # [column] of the letters that were counted
    log_factors: np.ndarray  # [shape, column] ln BF against background
    means: np.ndarray  # [shape, column, letter]
    marginals: np.ndarray  # [component]
    seen: np.ndarray  # [offset] sites
    chance: np.ndarray  # [offset]
    windows: WindowScratch

    @classmethod
    def of(cls, positions: int, components: int, offsets: int) -> "Scratch":
        return cls(
            scores=np.zeros(positions),
            logs=np.zeros(LETTERS),
            counts=np.zeros((COLUMNS, LETTERS)),
            log_background=np.zeros(COLUMNS),
            log_factors=np.zeros((len(_SHAPES), COLUMNS)),
            means=np.zeros((len(_SHAPES), COLUMNS, LETTERS)),
            marginals=np.zeros(components),
            seen=np.zeros(offsets + 1),
            chance=np.zeros(offsets + 1),
            windows=WindowScratch.of(offsets),
        )


@kernel
def site_scores(
    proteins: PaddedProteins, model: PackedModel, logs: np.ndarray, scores: np.ndarray
) -> None:
    _score(proteins, model, logs, scores)


@kernel
def iterate(
    proteins: PaddedProteins,
    components: Components,
    model: PackedModel,
    widths: Widths,
    steps: int,
    scratch: Scratch,
) -> None:
    """The last step keeps the width whose bound it gives."""
    for step in range(steps):
        width = int(model.state[WIDTH])
        _score(proteins, model, scratch.logs, scratch.scores)
        log_likelihood, sites, groups = _expect(proteins, model, scratch)

        bound, no_site_bits = occupancy_update(sites, groups, True)
        bound += BITS * log_likelihood + sites * model.state[NO_SITE_BITS]
        for column in range(width + 2 * MARGIN):
            weigh_column(components, column, sites, scratch)
        bound += BITS * (
            _best_columns(width, widths, False, scratch)[0] - _old_columns_gave(model, scratch)
        )

        _, shape, first, stop = _best_columns(width, widths, step + 1 < steps, scratch)
        _set_columns(model, shape, first, stop, scratch)
        position_bits = _update_offsets(model, stop - MARGIN - width, scratch)
        model.state[SITES] = sites
        model.state[NO_SITE_BITS] = no_site_bits
        model.state[LOG_BAYES_FACTOR] = bound + position_bits
        model.state[POSITION_BITS] = position_bits


@inline
def _score(
    proteins: PaddedProteins, model: PackedModel, logs: np.ndarray, scores: np.ndarray
) -> None:
    """Equation 4, for every start."""
    scores[:] = 0.0
    for column in range(int(model.state[WIDTH])):
        if model.probabilities[column, 0]:
            for letter in range(LETTERS):
                logs[letter] = math.log(model.probabilities[column, letter])
            codes = proteins.codes[column:]
            log_background = proteins.log_background[column:]
            for at in range(np.uint64(proteins.starts[-1])):
                scores[at] += logs[min(codes[at], LETTERS - 1)] - log_background[at]


@inline
def _expect(
    proteins: PaddedProteins, model: PackedModel, scratch: Scratch
) -> tuple[float, float, float]:
    """Equations 11 and 12. Returns the log-likelihood less what rho gave it, the sites and the groups."""
    width = int(model.state[WIDTH])
    scores = scratch.scores
    scratch.counts[:] = 0.0
    scratch.log_background[:] = 0.0
    scratch.seen[:] = 0.0
    scratch.chance[:] = 0.0
    log_likelihood = sites = groups = 0.0
    for sequence in range(len(proteins.starts) - 1):
        start = proteins.starts[sequence]
        last = proteins.starts[sequence + 1] - 1 - width
        weight = proteins.weights[sequence]
        places = 0
        top = -np.inf
        for at in range(start, last + 1):
            scores[at] += model.offset_scores[last - at] / (BITS * UNITS)
            places += proteins.clear[at] >= width
            top = max(top, scores[at]) if proteins.clear[at] >= width else top
        if not places:
            continue
        empty = model.state[NO_SITE_BITS] / BITS + math.log(places)
        top = max(top, empty)
        counted = whole = math.exp(empty - top)  # likelihoods, relative to that of `top`
        groups += weight
        for at in range(start, last + 1):
            fits = proteins.clear[at] >= width
            scratch.chance[last - at + 1] += weight * fits / places
            own = math.exp(scores[at] - top) if fits and scores[at] > top - _NEGLIGIBLE else 0.0
            scores[at] = own if own > PROTEIN_MIN_POSTERIOR else 0.0
            counted += scores[at]
            whole += own
        log_likelihood += weight * (math.log(whole) + top - empty)
        for at in range(start, last + 1):
            if scores[at]:
                posterior = weight * scores[at] / counted
                sites += posterior
                scratch.seen[last - at + 1] += posterior
                log_likelihood -= posterior * model.offset_scores[last - at] / (BITS * UNITS)
                _count_site(proteins, at, width, posterior, start, last + width, scratch)
    return log_likelihood, sites, groups


@inline
def _count_site(
    proteins: PaddedProteins,
    at: int,
    width: int,
    posterior: float,
    start: int,
    end: int,
    scratch: Scratch,
) -> None:
    for place in range(max(at - MARGIN, start), min(at + width + MARGIN, end)):
        if proteins.codes[place] < LETTERS:
            column = place - at + MARGIN
            scratch.counts[column, proteins.codes[place]] += posterior
            scratch.log_background[column] += posterior * proteins.log_background[place]


@inline
def _old_columns_gave(model: PackedModel, scratch: Scratch) -> float:
    """Their part of the E-step's log-likelihood."""
    used = 0.0
    for column in range(int(model.state[WIDTH])):
        if model.probabilities[column, 0]:
            counts = scratch.counts[column + MARGIN]
            used -= scratch.log_background[column + MARGIN]
            for letter in range(LETTERS):
                used += counts[letter] * math.log(model.probabilities[column, letter])
    return used


@inline
def weigh_column(components: Components, column: int, sites: float, scratch: Scratch) -> None:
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
    width: int, widths: Widths, may_resize: bool, scratch: Scratch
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
def _set_columns(model: PackedModel, shape: int, first: int, stop: int, scratch: Scratch) -> None:
    conserved = _SHAPES[shape][2]
    even_odds = math.log((1 - conserved) / conserved)
    for column in range(first, stop):
        is_end = column == first or column == stop - 1
        is_conserved = is_end or scratch.log_factors[shape, column] > even_odds
        for letter in range(LETTERS):
            mean = scratch.means[shape, column, letter]
            model.probabilities[column - first, letter] = is_conserved * mean
    model.state[WIDTH] = stop - first


@inline
def _update_offsets(model: PackedModel, grown: int, scratch: Scratch) -> float:
    """Equation 10, for a motif that has `grown` at its right end. Returns log2 BF for a preference."""
    scores = model.offset_scores
    seen = scratch.seen
    chance = scratch.chance
    places = len(scores)
    for offset in range(places):
        seen[offset + 1] += seen[offset]
        chance[offset + 1] += chance[offset]
    for offset in range(places + 1):
        chance[offset] /= max(chance[places], 1e-9)
    bits = fit_offsets(seen, chance, places, scratch.windows, scores)
    for step in range(places):
        offset = step if grown > 0 else places - 1 - step
        scores[offset] = scores[min(max(offset + grown, 0), places - 1)]
    return bits
