import numpy as np
import pytest

from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import unpack
from tests import samples
from tests.reference import words as reference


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
