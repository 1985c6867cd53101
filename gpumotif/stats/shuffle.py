"""Shuffles that keep the counts of short words, and leave ambiguous letters where they are."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from gpumotif.model.sequences import Sequences
from gpumotif.stats import markov

MAX_KMER = 8


def shuffled(
    sequences: Sequences, kmer: int, seed: Sequence[int], stretch: int = 2**31
) -> Sequences:
    """With a `stretch`, letters stay within about that distance, which keeps local composition."""
    codes, vertices = sequences.codes.copy(), 4 ** (kmer - 1)
    state = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    graph = markov.WordGraph(
        np.zeros((vertices, 4), np.int64),
        np.zeros(vertices, np.int64),
        np.zeros(vertices, bool),
        state,
    )
    markov.shuffle_bases(codes, kmer - 1, stretch, graph)
    return dataclasses.replace(sequences, codes=codes)


def shuffle_scores(observed: np.ndarray, null: np.ndarray, total: int) -> dict[str, np.ndarray]:
    """RISO's Z and chi-squared (one degree of freedom), from supports [shuffle, motif]."""
    mean = null.mean(axis=0)
    # A support that never varied over n shuffles is given the spread of one that varied once.
    spread = np.maximum(null.std(axis=0, ddof=min(1, len(null) - 1)), len(null) ** -0.5)
    present = observed + mean
    chi2 = (observed - mean) ** 2 * (1 / present + 1 / np.maximum(2 * total - present, 1e-9))
    return {"shuffled_support": mean, "z_score": (observed - mean) / spread, "chi2": chi2}
