"""Sums over the sequences that have each k-mer, against their definition."""

import numpy as np
import pytest

from gpumotif.compute.backend import CpuBackend
from gpumotif.compute.competition import PackedSequences
from gpumotif.compute.kmers import (
    LONGEST_SEQUENCE,
    SECOND_SUM_BITS,
    UNKNOWN,
    KmerShape,
    cpu,
    tally_kmers,
)
from gpumotif.model import threads
from tests import samples

BASES = np.array([0, 1, 2, 3, UNKNOWN], np.uint8)
CLASSES = np.append(np.arange(20) % 7, UNKNOWN).astype(np.uint8)


def plain_sums(sequences, strands, weights, shape):
    sums = np.zeros((shape.size, 2), np.int64)
    radix = [shape.base] * len(shape.columns)
    for number, weight in enumerate(weights):
        symbols = shape.symbols[sequences[number]]
        words = [symbols[at + shape.columns] for at in range(len(symbols) - shape.columns[-1])]
        words = [it.astype(int) for it in words if UNKNOWN not in it]
        lower = {min(tuple(it) for it in (word, 3 - word[::-1])[:strands]) for word in words}
        for word in lower:
            sums[np.ravel_multi_index(word, radix)] += weight
    return sums


def check(backend, texts, alphabet, strands, shapes):
    sequences = samples.as_sequences(texts, alphabet)
    most = [2**40, 2**SECOND_SUM_BITS // len(texts)]
    weights = np.random.default_rng(0).integers(0, most, (len(texts), 2))
    packed = PackedSequences(sequences.codes, sequences.starts)
    expected = [plain_sums(sequences, strands, weights, it) for it in shapes]
    np.testing.assert_array_equal(
        tally_kmers(backend, packed, strands, weights, shapes), np.vstack(expected)
    )


def dna(*lengths):
    rng = np.random.default_rng(0)
    return [samples.random_text(rng, it, "ACGT" * 9 + "N") for it in lengths]


@pytest.mark.parametrize("strands", [1, 2])
def test_each_sequence_counts_once_for_a_kmer(backend, strands):
    shapes = [KmerShape(BASES, 4, np.array(it)) for it in ([0, 1], [0, 1, 5, 6], range(9))]
    check(backend, [*dna(1, 6, 7, 16, 17, 65, 200), "AC" * 40, "N" * 9], "dna", strands, shapes)


def test_the_longest_sequence_with_no_kmer_twice(backend):
    text = samples.random_text(np.random.default_rng(0), LONGEST_SEQUENCE)
    check(backend, [text], "dna", 1, [KmerShape(BASES, 4, np.arange(10))])


def test_classes_of_residues(backend):
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, it, "ACDEFGHIKLMNPQRSTVWYX") for it in (2, 15, 90)]
    check(backend, texts, "protein", 1, [KmerShape(CLASSES, 7, np.array([0, 2, 3]))])


def test_threads_that_share_a_shape_give_the_same_sums(monkeypatch):
    monkeypatch.setattr(threads, "LETTERS_PER_THREAD", 10)
    monkeypatch.setattr(cpu, "LETTERS_PER_THREAD", 10)
    monkeypatch.setattr(cpu, "_MOST_CACHED_KMERS", 16)
    shapes = [KmerShape(BASES, 4, np.arange(it)) for it in (2, 3)]
    check(CpuBackend(12), dna(*range(20, 60)), "dna", 2, shapes)
