import numpy as np
import pytest

from gpumotif.compute.hamming import coverage, hamming_matrix
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem, pack
from tests import samples
from tests.reference import words as reference


@pytest.mark.parametrize(
    ("length", "letters"), [(1, 4), (16, 4), (32, 4), (33, 4), (64, 4), (13, 20), (64, 20)]
)
@pytest.mark.parametrize("shape", [(1, 1), (70, 1031), (3, 0), (0, 3)])
def test_hamming_matrix(length, letters, shape, backend):
    rng = np.random.default_rng(length)
    left, right = (rng.integers(0, letters, (count, length), np.uint8) for count in shape)
    planes = (letters - 1).bit_length()
    distances = hamming_matrix(backend, pack(left, planes), pack(right, planes))
    np.testing.assert_array_equal(distances, (left[:, None] != right).sum(axis=2))


@pytest.mark.parametrize(("length", "mismatches", "quorum"), [(5, 1, 1), (12, 5, 3), (40, 23, 4)])
def test_coverage(length, mismatches, quorum, backend):
    rng = np.random.default_rng(length)
    texts = samples.untidy_texts(rng, 6, 200)
    sequences = samples.as_sequences(texts)
    candidates = rng.integers(0, 4, (40, length), np.uint8)
    problem = MotifProblem(pack_windows(sequences, length, False), mismatches, quorum)
    support = [
        len(
            {
                site[0]
                for site in reference.sites(texts, sequences.alphabet.decode(word), mismatches)
            }
        )
        for word in candidates
    ]
    assert coverage(backend, problem, pack(candidates, 2)).tolist() == [
        count * (count >= quorum) for count in support
    ]
