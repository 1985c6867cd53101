import itertools
from collections import Counter

import numpy as np
import pytest

from gpumotif.stats.background import Background, count_words
from gpumotif.stats.shuffle import shuffled
from tests import samples
from tests.reference.words import windows


def words_in(text, length):
    return Counter(word for _, word in windows(text, length))


@pytest.mark.parametrize("kmer", [1, 2, 3, 5])
def test_shuffles_keep_word_counts_and_ns(kmer):
    texts = samples.untidy_texts(np.random.default_rng(kmer), 30, 300)
    copy = shuffled(samples.as_sequences(texts), kmer, [0])
    others = [copy.alphabet.decode(copy[index]) for index in range(30)]
    assert others != texts
    for text, other in zip(texts, others, strict=True):
        assert (words_in(other, kmer), other.find("N")) == (words_in(text, kmer), text.find("N"))


def test_shuffles_are_uniform():
    text = "AACAGACCA"
    possible = {
        "".join(order)
        for order in itertools.permutations(text)
        if order[0] == "A" and words_in("".join(order), 2) == words_in(text, 2)
    }
    copy = shuffled(samples.as_sequences([text] * 6000), 2, [0])
    counts = Counter(copy.alphabet.decode(copy[index]) for index in range(6000))
    assert counts.keys() == possible
    assert list(counts.values()) == pytest.approx([6000 / len(possible)] * len(possible), rel=0.25)


def test_counts_and_draws():
    texts = samples.untidy_texts(np.random.default_rng(0), 20, 200)
    counts, expected = (
        count_words(samples.as_sequences(texts).codes, 3),
        sum((words_in(text, 3) for text in texts), Counter()),
    )
    assert counts.ravel().tolist() == [
        expected["".join(word)] for word in itertools.product("ACGT", repeat=3)
    ]
    model = Background.of_counts(counts)
    drawn = Background.of_codes(model.draw(400_000, np.random.default_rng(0)), 2)
    np.testing.assert_allclose(drawn.chain.transitions, model.chain.transitions, atol=0.02)
