import numpy as np
import pytest

from gpumotif.compute.scan import LABEL_SHIFT, POSITION_SHIFT, Matrices, matrix_hits


@pytest.mark.parametrize(("width", "letters"), [(1, 4), (7, 4), (30, 4), (199, 4), (9, 20)])
@pytest.mark.parametrize("share", [0.0, 0.5, 0.99, 1.0])
def test_matrix_hits(width, letters, share, backend, monkeypatch):
    monkeypatch.setattr("gpumotif.compute.scan.cpu._FIRST_ROOM", 100)
    monkeypatch.setattr("gpumotif.compute.scan.cpu._CELLS_PER_CALL", 1)
    rng = np.random.default_rng(width)
    codes = np.where(rng.random(20_000) < 0.005, letters, rng.integers(0, letters, 20_000)).astype(
        np.uint8
    )
    matrix = rng.integers(-900, 200, (width, letters))
    words = np.lib.stride_tricks.sliding_window_view(codes, width)
    valid = np.flatnonzero((words < letters).all(axis=1))
    scores = matrix[np.arange(width), words[valid]].sum(axis=1)
    threshold = int(np.quantile(scores, share))
    matrices = Matrices.of([matrix] * 3, [0, threshold, 200 * width + 1], [0, 1 << LABEL_SHIFT, 0])
    penalties = matrix.max(axis=1).sum() - scores
    plain = (1 << LABEL_SHIFT | valid << POSITION_SHIFT | penalties)[scores >= threshold]
    hits = matrix_hits(backend, codes, matrices, range(1, 3), len(plain))
    np.testing.assert_array_equal(np.sort(hits), plain)
    assert matrix_hits(backend, codes, matrices, range(1, 3), len(plain) - 1) is None
