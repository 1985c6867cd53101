"""Starting points for refinement."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.mixture import BLOCK, GAPS, MATRIX_UNITS, MAX_WIDTH, UNITS, Models
from gpumotif.finders.find.modelled import ModelledSequences

_TRUST = 0.85  # the probability of a seed's own letter
_COLUMNS = np.where(np.eye(4), _TRUST, (1 - _TRUST) / 3)


class Seed(NamedTuple):
    boxes: Sequence[np.ndarray]  # [column, letter] probabilities
    gaps: Sequence[tuple[int, int]] = ()
    sites: float = 0  # how many to expect, if that is known
    palindrome: bool = False
    per_sequence: bool = True  # at most one site in each; always so with several boxes
    anchor: int = 0
    offset_scores: np.ndarray | None = None


def matrix_of(word: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Code 4 stands for any letter."""
    return np.concatenate([_COLUMNS, frequencies[None]])[word]


def letters_of(words: np.ndarray | int, length: int) -> np.ndarray:
    return np.asarray(words)[..., None] >> 2 * np.arange(length)[::-1] & 3


def as_seed(model: Models) -> Seed:
    count = int(model.boxes[0])
    return Seed(
        [model.matrices[0, box, : model.widths[0, box]] for box in range(count)],
        model.gap_ranges[0, : count - 1].tolist(),
        float(model.sites[0]),
        bool(model.palindrome[0]),
        bool(model.per_sequence[0]),
        int(model.anchor[0]),
        model.offset_scores[0],
    )


def as_models(seeds: Sequence[Seed], modelled: ModelledSequences) -> Models:
    models, sequences = (
        Models.zeros(len(seeds), modelled.padded.offsets),
        len(modelled.padded.starts) - 1,
    )
    for index, seed in enumerate(seeds):
        per_sequence = seed.per_sequence or bool(seed.gaps)
        models.boxes[index], models.per_sequence[index] = len(seed.boxes), per_sequence
        models.palindrome[index], models.anchor[index] = seed.palindrome, seed.anchor
        if per_sequence and seed.offset_scores is not None:
            models.offset_scores[index] = seed.offset_scores
        for box, matrix in enumerate(seed.boxes):
            width = models.widths[index, box] = min(len(matrix), MAX_WIDTH)
            models.matrices[index, box, :width] = matrix[:width]
        for gap, lengths in enumerate(seed.gaps):
            shortest, longest = models.gap_ranges[index, gap] = np.clip(lengths, 0, GAPS - 1)
            models.gap_scores[index, gap] = round(-np.log2(longest - shortest + 1) * UNITS)
        groups = sequences if per_sequence else max(modelled.letters / BLOCK, 1)
        sites = models.sites[index] = max(seed.sites or sequences / 2, 2)
        share = min(sites / groups, 0.9)
        models.odds[index] = round(math.log2((1 - share) / share) * UNITS)
    odds = models.matrices / modelled.background.frequencies
    models.scores[odds > 0] = np.rint(np.log2(odds[odds > 0]) * MATRIX_UNITS)
    return models
