"""How well matrices agree when one slides along the other."""

from collections.abc import Sequence

import numpy as np

from gpumotif.model.parameters import REDUNDANT_CORRELATION


def best_products(
    matrices: Sequence[np.ndarray], others: Sequence[np.ndarray], both_strands: bool
) -> np.ndarray:
    """[matrix, other] the greatest sum of products of their overlapping cells, over offsets and strands; or 0."""
    best = np.zeros((len(matrices), len(others)))
    if not best.size:
        return best
    width = max(map(len, [*matrices, *others]))
    ours = _padded(matrices, width)
    forward = _padded(others, width)
    for theirs in (forward, forward[:, ::-1, ::-1])[: 1 + both_strands]:
        for offset in range(1 - width, width):
            left = ours[:, max(offset, 0) : width + min(offset, 0)].reshape(len(ours), -1)
            right = theirs[:, max(-offset, 0) : width - max(offset, 0)].reshape(len(theirs), -1)
            np.maximum(best, left @ right.T, out=best)
    return best


def best_cosines(
    matrices: Sequence[np.ndarray], others: Sequence[np.ndarray], both_strands: bool
) -> np.ndarray:
    """Likewise, with each matrix scaled to a length of 1."""
    ours, theirs = (
        [it / (np.linalg.norm(it) + 1e-9) for it in some] for some in (matrices, others)
    )
    return best_products(ours, theirs, both_strands).round(9)


def is_redundant(matrix: np.ndarray, other: np.ndarray, both_strands: bool) -> bool:
    """Whether, at some offset, two PWMs share most of what either of them says."""
    uniform = 1 / matrix.shape[1]
    (cosine,) = best_cosines([matrix - uniform], [other - uniform], both_strands).ravel()
    return bool(cosine > REDUNDANT_CORRELATION)


def _padded(matrices: Sequence[np.ndarray], width: int) -> np.ndarray:
    padded = np.zeros((len(matrices), width, matrices[0].shape[1]))
    for own, matrix in zip(padded, matrices, strict=True):
        own[: len(matrix)] = matrix
    return padded
