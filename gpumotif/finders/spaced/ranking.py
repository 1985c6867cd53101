"""The final ranking (section 2.5): a real motif comes back in many forms, and its best stands for the rest."""

import itertools
from collections.abc import Iterable

import numpy as np

from gpumotif.finders.spaced.significance import Judged
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.model.alphabet import reverse_complement

_REDUNDANT = 0.6


def best_first(motifs: Iterable[Judged]) -> list[Judged]:
    return sorted(motifs, key=lambda motif: (-motif.log_bayes_factor, bytes(motif.letters)))


def final_ranking(
    found: list[Judged], stranded: StrandedSequences
) -> tuple[list[Judged], list[int]]:
    """With the number of others that each stands for. Unlike letters may still be those of a better motif's sites."""
    motifs = best_first(found)
    alike = redundancies([motif.letters for motif in motifs], stranded.both_strands)
    is_taken = np.zeros(len(stranded.sequences.codes), bool)
    kept: list[int] = []
    for index, motif in enumerate(motifs):
        middles = motif.instances.starts + len(motif.letters) // 2
        is_borrowed = 2 * motif.posteriors[is_taken[middles]].sum() > motif.posteriors.sum()
        if is_borrowed or (alike[index, kept] | alike[kept, index]).any():
            continue
        kept.append(index)
        if motif.log_bayes_factor > 0:
            is_taken |= motif.likely_sites().covering(len(is_taken))
    return [motifs[index] for index in kept], [int(alike[index].sum()) - 1 for index in kept]


def redundancies(motifs: list[np.ndarray], both_strands: bool) -> np.ndarray:
    """[a, b]: whether, at some offset, b has most of the letters of a."""
    width = max(map(len, motifs), default=1)
    strands = [_one_hot(motifs, width)]
    if both_strands:
        strands.append(_one_hot(list(map(reverse_complement, motifs)), width))
    ours = strands[0][:, width : 2 * width].reshape(len(motifs), 4 * width)
    shared_letters = np.zeros((len(motifs), len(motifs)), np.float32)
    for strand, shift in itertools.product(strands, range(2 * width)):
        theirs = strand[:, shift : shift + width].reshape(ours.shape)
        shared_letters = np.maximum(shared_letters, ours @ theirs.T)
    own_letters = ours.sum(axis=1, keepdims=True)
    return np.asarray(shared_letters > _REDUNDANT * own_letters)


def _one_hot(motifs: list[np.ndarray], width: int) -> np.ndarray:
    """[motif, column, letter], with `width` empty columns on either side. A spacer is empty too."""
    matrices = np.zeros((len(motifs), 3 * width, 4), np.float32)
    for matrix, letters in zip(matrices, motifs, strict=True):
        matrix[width : width + len(letters)] = np.eye(5, 4)[letters]
    return matrices
