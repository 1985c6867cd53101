"""Structured models, by RISO's box-links: the occurrences of a prefix are followed letter by letter.

At the end of a box each occurrence follows its links, to every place within the gap where the next box
fits. The last six letters, the tail, are settled all at once from the Hamming balls of what follows
the occurrences. Support counts groups, which are usually sequences.

A model takes two bits a letter, with its last letter lowest in the last of its words.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import Operation
from gpumotif.compute.windows import AHEAD, clear_runs, words_ahead
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.limits import MAX_GAP
from gpumotif.model.sequences import Sequences
from gpumotif.model.template import Shape

TAIL_LETTERS = 6
GAP_WORDS = MAX_GAP // 32 + 1


class Text(NamedTuple):
    """Each sequence, followed by its reverse complement if both strands count."""

    ahead: np.ndarray  # [position] the next letters
    clear: np.ndarray  # [position] letters before the next ambiguous one, up to 255
    strand_of: np.ndarray  # [position] which strand of which sequence it lies on
    strands: int
    count_repeats: int  # if so, every start is a group of its own

    @classmethod
    def of(cls, sequences: Sequences, both_strands: bool, count_repeats: bool) -> "Text":
        codes, sizes, strands = sequences.codes, sequences.lengths + 1, 1 + both_strands
        if both_strands:
            is_reverse = np.repeat(np.resize([False, True], 2 * len(sizes)), sizes.repeat(2))
            # Position p of a sequence that ends at e mirrors e - 2 - p, but its separator stays last.
            mirrors = np.repeat(sequences.starts[:-1] + sequences.starts[1:] - 2, sizes)
            codes = np.empty(len(is_reverse), np.uint8)
            codes[~is_reverse] = sequences.codes
            mirrored = sequences.codes[mirrors - np.arange(len(mirrors))]
            codes[is_reverse] = reverse_complement(mirrored[:, None])[:, 0]
        strand_of = np.repeat(
            np.arange(strands * len(sizes), dtype=np.int32), sizes.repeat(strands)
        )
        return cls(words_ahead(codes), clear_runs(codes), strand_of, strands, count_repeats)


def tail_letters(shape: Shape) -> int:
    return min(shape.lengths[-1], TAIL_LETTERS)


@dataclass(frozen=True, eq=False)
class Shapes:
    """Those of one template. A unit is one of them and a prefix of its models, as a number in base 4."""

    each: list[Shape]
    most_errors: int

    @cached_property
    def unit_depth(self) -> int:
        return min(AHEAD, *(sum(shape.lengths) - tail_letters(shape) for shape in self.each))

    @cached_property
    def words(self) -> int:
        """That a model takes."""
        return 1 + (max(sum(shape.lengths) for shape in self.each) > 32)

    @cached_property
    def table(self) -> np.ndarray:
        """[shape, box, (length, errors, the shortest and longest gap before it, a bit for each gap)]"""
        allowed = np.zeros((len(self.each), len(self.each[0].lengths), 32 * GAP_WORDS), bool)
        limits = np.zeros((*allowed.shape[:2], 4), np.uint32)
        for index, shape in enumerate(self.each):
            for box, gap in enumerate([(0,), *shape.gaps]):
                limits[index, box] = shape.lengths[box], shape.errors[box], gap[0], gap[-1]
                allowed[index, box, list(gap)] = True
        return np.dstack([limits, np.packbits(allowed, axis=2, bitorder="little").view(np.uint32)])


@Operation
def frequent_models(
    text: Text, shapes: Shapes, quorum: int, units: range, /
) -> Iterator[np.ndarray]:
    """Rows of a model's words and then `shape << 32 | support`, perhaps more than once."""


@Operation
def model_supports(text: Text, shapes: Shapes, shape: int, models: np.ndarray, /) -> np.ndarray:
    """Of given models [model, letter] of one shape. In sorted order they share the most work."""


@model_supports.measuring
def _work_of_model_supports(text: Text, _shapes: Shapes, _shape: int, models: np.ndarray) -> int:
    return len(models) * len(text.ahead)
