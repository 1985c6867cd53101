"""The final ranking (section 2.5): a real motif comes back in many forms, and its best stands for the rest."""

from collections.abc import Iterable

import numpy as np

from gpumotif.alignment.sliding import best_products
from gpumotif.finders.spaced.significance import Judged
from gpumotif.sites.stranded import StrandedSequences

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
    one_hot = [np.eye(5, 4)[letters] for letters in motifs]  # a spacer's column is empty
    own_letters = np.array([it.sum() for it in one_hot])
    return best_products(one_hot, one_hot, both_strands) > _REDUNDANT * own_letters[:, None]
