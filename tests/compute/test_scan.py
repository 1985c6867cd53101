import numpy as np
import pytest

from gpumotif.compute.scan import matrix_hits


@pytest.mark.parametrize(("width", "letters"), [(1, 4), (7, 4), (30, 4), (9, 20)])
@pytest.mark.parametrize("share", [0.0, 0.5, 0.99, 1.0])
def test_matrix_hits(width, letters, share, backend):
    rng = np.random.default_rng(width)
    codes = np.where(rng.random(6000) < 0.005, letters, rng.integers(0, letters, 6000)).astype(
        np.uint8
    )
    matrix = rng.integers(-900, 200, (width, letters))
    words = np.lib.stride_tricks.sliding_window_view(codes, width)
    valid = np.flatnonzero((words < letters).all(axis=1))
    scores = matrix[np.arange(width), words[valid]].sum(axis=1)
    threshold = int(np.quantile(scores, share))
    hits, none = matrix_hits(backend, codes, [matrix, matrix], [threshold, 200 * width + 1])
    np.testing.assert_array_equal(hits.positions, valid[scores >= threshold])
    np.testing.assert_array_equal(hits.scores, scores[scores >= threshold])
    assert len(none.positions) == 0
