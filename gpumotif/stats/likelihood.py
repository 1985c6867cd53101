"""The likelihood of a regression of labels, with its first two derivatives, in one pass over the observations.

Sums are taken in blocks of a fixed size, so that they do not depend on the number of threads.
"""

from typing import NamedTuple

import numpy as np

from gpumotif.compute.native import inline, kernel, simd
from gpumotif.compute.native.buffers import aligned_zeros
from gpumotif.model.threads import in_parts
from gpumotif.stats.labels import Labels, moments_at

_BLOCK = 8_192  # observations
_TILE = 64  # observations, whose covariates stay in the first cache
_LANES = simd.VECTOR_BYTES // 8


class Design(NamedTuple):
    """The covariates [covariate, observation], in two parts so that adding one does not copy the rest."""

    settled: np.ndarray
    added: np.ndarray


class Likelihood(NamedTuple):
    nats: float  # up to a constant
    gradient: np.ndarray
    curvature: np.ndarray  # minus the Hessian
    means: np.ndarray  # [observation] of its label
    variances: np.ndarray


class _Sums(NamedTuple):
    nats: np.ndarray  # [block]
    # [block, row, covariate] the curvature's lower triangle, and then the gradient
    products: np.ndarray
    means: np.ndarray
    variances: np.ndarray


class _Tile(NamedTuple):
    covariates: np.ndarray  # [covariate, observation]
    weighted: np.ndarray  # the same times the variances, and then the residuals
    etas: np.ndarray
    products: np.ndarray  # [row, covariate x lane] of the block so far


def likelihood(design: Design, labels: Labels, coefficients: np.ndarray) -> Likelihood:
    size = len(coefficients)
    count = len(labels.values)
    blocks = -(-count // _BLOCK)
    sums = _Sums(
        np.zeros(blocks), np.zeros((blocks, size + 1, size)), np.empty(count), np.empty(count)
    )

    def sum_blocks(first: int, stop: int) -> None:
        shapes = (size, _TILE), (size + 1, _TILE), (_TILE,), (size + 1, size * _LANES)
        tile = _Tile._make(aligned_zeros(shape, float) for shape in shapes)
        _sum_blocks(design, labels, coefficients, first, stop, tile, sums)

    in_parts(sum_blocks, blocks, size * count)
    products = sums.products.sum(axis=0)
    lower = products[:-1]
    curvature = lower + np.tril(lower, -1).T
    return Likelihood(sums.nats.sum(), products[-1], curvature, sums.means, sums.variances)


@kernel
def _sum_blocks(
    design: Design,
    labels: Labels,
    coefficients: np.ndarray,
    first_block: int,
    stop_block: int,
    tile: _Tile,
    sums: _Sums,
) -> None:
    for block in range(first_block, stop_block):
        stop = min((block + 1) * _BLOCK, len(labels.values))
        for first in range(block * _BLOCK, stop, _TILE):
            count = min(stop - first, _TILE)
            _load(design, coefficients, first, count, tile)
            sums.nats[block] += _weigh(labels, first, count, tile, sums)
            _add_products(tile)
        for row in range(len(tile.products)):
            for at in range(tile.products.shape[1]):
                sums.products[block, row, at // _LANES] += tile.products[row, at]
                tile.products[row, at] = 0


@inline
def _load(design: Design, coefficients: np.ndarray, first: int, count: int, tile: _Tile) -> None:
    """Copy in the covariates, with zeros beyond the last observation, and sum them to the predictors."""
    settled = len(design.settled)
    for at in range(_TILE):
        tile.etas[at] = 0
    for row in range(len(coefficients)):
        source = (
            design.settled[row, first:] if row < settled else design.added[row - settled, first:]
        )
        own = tile.covariates[row]
        coefficient = coefficients[row]
        for at in range(np.uint64(count)):
            own[at] = source[at]
        for at in range(count, _TILE):
            own[at] = 0
        for at in range(0, _TILE, _LANES):
            simd.store(tile.etas, at, simd.load(tile.etas, at) + simd.load(own, at) * coefficient)


@inline
def _weigh(labels: Labels, first: int, count: int, tile: _Tile, sums: _Sums) -> float:
    """Fill in `tile.weighted`, and return the log likelihood. The variances take the predictors' place."""
    nats = 0.0
    residuals = tile.weighted[len(tile.covariates)]
    for at in range(count):
        cumulant, mean, variance = moments_at(labels.table, tile.etas[at])
        label = labels.values[first + at]
        nats += label * tile.etas[at] - cumulant
        residuals[at] = label - mean
        sums.means[first + at] = mean
        sums.variances[first + at] = tile.etas[at] = variance
    for row in range(len(tile.covariates)):
        for at in range(0, _TILE, _LANES):
            weighted = simd.load(tile.covariates[row], at) * simd.load(tile.etas, at)
            simd.store(tile.weighted[row], at, weighted)
    return nats


@inline
def _add_products(tile: _Tile) -> None:
    for row in range(len(tile.weighted)):
        weighted = tile.weighted[row]
        products = tile.products[row]
        for other in range(min(row + 1, len(tile.covariates))):
            total = simd.load(products, other * _LANES)
            for at in range(0, _TILE, _LANES):
                total += simd.load(weighted, at) * simd.load(tile.covariates[other], at)
            simd.store(products, other * _LANES, total)
