import numpy as np
import pytest

from gpumotif.compute.best_sites import (
    NO_SITE,
    PenaltyTables,
    SpacedMatrix,
    best_sites,
)
from gpumotif.compute.best_sites.stripes import Stripes
from tests import samples


def plain_best(codes, spacing, both_strands, turn):
    matrix, penalty = spacing
    best = NO_SITE, 0
    for at in np.roll(np.arange(len(codes) + 1), -turn):
        word = codes[at : at + len(matrix)]
        if len(word) == len(matrix) and word.max() < 4:
            sides = [word, 3 - word[::-1]][: 1 + both_strands]
            score = max(matrix[np.arange(len(matrix)), side].sum() for side in sides)
            best = min(
                best, (matrix.max(axis=1).sum() - score + penalty, at), key=lambda pair: pair[0]
            )
    return best


@pytest.mark.parametrize("both_strands", [False, True])
def test_best_sites(both_strands, backend):
    rng = np.random.default_rng(0)
    sizes = (12, 150), (90, 9), (3, 700)
    untidy = [text for size in sizes for text in samples.untidy_texts(rng, *size)]
    sequences = samples.as_sequences([*untidy, "ACGT" * 2100, "GATTACA"])
    matrices = [rng.integers(-40, 12, (width, 4)) for width in (1, 2, 7, 12, 31)]
    texts = Stripes.of(sequences, 31, 0)
    motifs = [
        *([SpacedMatrix(it)] for it in matrices),
        [SpacedMatrix(np.insert(matrices[2], [3] * n, 0, axis=0), 3 * n) for n in (1, 4)],
    ]
    tables, turns = PenaltyTables.of(motifs, both_strands), texts.turns
    found = best_sites(backend, texts, tables, True)
    for spacings, tallies, penalties, offsets in zip(motifs, *found, strict=True):
        each = (
            [plain_best(sequences[at], it, both_strands, turn) for it in spacings]
            for at, turn in enumerate(turns)
        )
        assert list(zip(penalties, offsets, strict=True)) == [
            min(it, key=lambda site: site[0]) for it in each
        ]
        np.testing.assert_array_equal(tallies, np.bincount(penalties, minlength=NO_SITE + 1))
    np.testing.assert_array_equal(best_sites(backend, texts, tables, False).tallies, found.tallies)
