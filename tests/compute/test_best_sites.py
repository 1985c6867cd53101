import numpy as np
import pytest

from gpumotif.compute.best_sites import NO_SITE, Tables, Texts, best_sites
from tests import samples


def plain_best(codes, matrix, both_strands, turn):
    best = NO_SITE, 0
    for at in np.roll(np.arange(len(codes) + 1), -turn):
        word = codes[at : at + len(matrix)]
        if len(word) == len(matrix) and word.max() < 4:
            sides = [word, 3 - word[::-1]][: 1 + both_strands]
            score = max(matrix[np.arange(len(matrix)), side].sum() for side in sides)
            best = min(best, (matrix.max(axis=1).sum() - score, at), key=lambda pair: pair[0])
    return best


@pytest.mark.parametrize("both_strands", [False, True])
def test_best_sites(both_strands, backend):
    rng = np.random.default_rng(0)
    sequences = samples.as_sequences(
        [*samples.untidy_texts(rng, 12, 150), "ACGT" * 2100, "GATTACA"]
    )
    matrices = [rng.integers(-40, 12, (width, 4)) for width in (1, 2, 7, 12, 31)]
    texts = Texts.of(sequences, 0)
    found = best_sites(backend, texts, Tables.of(matrices, both_strands))
    turns = texts.turns - sequences.starts[:-1]
    for matrix, penalties, offsets in zip(matrices, *found, strict=True):
        plain = [plain_best(sequences[at], matrix, both_strands, it) for at, it in enumerate(turns)]
        assert list(zip(penalties, offsets, strict=True)) == plain
