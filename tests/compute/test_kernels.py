"""Each kernel against plain NumPy, on both backends."""

import numpy as np
import pytest

from gpumotif.compute import selftest
from gpumotif.compute.cpu.windows import pack_windows
from gpumotif.compute.words import MotifProblem, pack, unpack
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
    distances = backend.hamming_matrix(pack(left, planes), pack(right, planes))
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
    assert backend.coverage(problem, pack(candidates, 2)).tolist() == [
        count * (count >= quorum) for count in support
    ]


@pytest.mark.parametrize("length", [1, 7, 32, 33, 64])
def test_windows_are_each_distinct_word_once(length):
    texts = samples.untidy_texts(np.random.default_rng(length), 12, 150)
    sequences = samples.as_sequences(texts)
    windows = pack_windows(sequences, length, both_strands=True)
    for text, start, stop in zip(texts, windows.starts, windows.starts[1:], strict=False):
        words = sequences.alphabet.spell(unpack(windows.planes[:, start:stop], length)).astype(str)
        expected = {
            word
            for strand in (text, reference.reverse_complement(text))
            for _, word in reference.windows(strand, length)
        }
        assert sorted(words) == sorted(expected)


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
    hits, none = backend.matrix_hits(codes, [matrix, matrix], [threshold, 200 * width + 1])
    np.testing.assert_array_equal(hits.positions, valid[scores >= threshold])
    np.testing.assert_array_equal(hits.scores, scores[scores >= threshold])
    assert len(none.positions) == 0


@pytest.mark.parametrize("kernel", selftest.CASES)
def test_doctors_cases_agree_and_say_something(kernel, gpu):
    assert selftest.agrees_with_cpu(gpu, kernel)
    assert len(np.unique(selftest.CASES[kernel](gpu))) > 2
