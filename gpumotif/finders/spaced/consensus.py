"""Motifs that a spaced motif's instances suggest."""

from collections.abc import Iterator

import numpy as np

from gpumotif.finders.spaced.instances import SPACER, Instances, Text, segments_of
from gpumotif.model.alphabet import reverse_complement

_AGREEMENT = 0.75


def consensuses(
    text: Text, letters: np.ndarray, found: Instances, longest: int
) -> Iterator[np.ndarray]:
    """The commonest letters of the motif's own columns; and of those with the columns in which
    the instances agree, reaching to the left or to the right."""
    margin = longest - len(letters)
    own = np.pad(letters, margin, constant_values=SPACER)
    positions = found.starts[:, None] + np.arange(-margin, len(letters) + margin)
    sequences = text.stranded.sequences
    is_inside = sequences.index_at(positions) == sequences.index_at(found.starts)[:, None]
    words = np.where(is_inside, sequences.codes.take(positions, mode="clip"), np.uint8(SPACER))
    words[found.reverse] = reverse_complement(words[found.reverse])
    votes = np.eye(5, 4)[words].sum(axis=0)
    commonest = (votes + np.eye(5, 4)[own] / 2).argmax(axis=1)  # the motif wins ties
    agreed = (own != SPACER) | (votes.max(axis=1) >= _AGREEMENT * len(words))
    columns = np.arange(len(own))
    for chosen in (own != SPACER, agreed & (columns < longest), agreed & (columns >= margin)):
        motif = np.where(chosen, commonest, SPACER).astype(np.uint8)
        for start, end in segments_of(motif):
            if end - start < text.rule.length:
                motif[start:end] = SPACER
        kept = np.flatnonzero(motif != SPACER)
        yield motif[kept[0] : kept[-1] + 1]
