"""One synthetic set, from the values of SMGenerate's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.notation import gap_between
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.simulate.planting import Implant, plant
from gpumotif.stats.background import Background

Span = tuple[int, int]  # bounds included


@dataclass(frozen=True, eq=False)
class Recipe:
    alphabet: Alphabet
    count: int
    length: Span
    background: Background
    motifs: Sequence[KnownMotif]  # if there are none, one is made up from the next four
    boxes: int
    box_length: Span
    gap: Span
    motif_background: Background
    mismatches: Sequence[int]  # for each box, or one for all
    mutation: str
    probability: float
    repeat_probability: float
    reverse_probability: float


def follow(
    recipe: Recipe, rng: np.random.Generator
) -> tuple[Sequences, list[tuple[KnownMotif, Places]]]:
    lengths = rng.integers(*recipe.length, recipe.count, endpoint=True)
    rows = [recipe.background.draw(length, rng) for length in lengths]
    sequences = Sequences.join(
        [f"seq{number + 1}" for number in range(recipe.count)], rows, recipe.alphabet
    )
    taken, planted = np.zeros(len(sequences.codes), bool), []
    for motif in recipe.motifs or ([_made_up(recipe, rng)] if recipe.boxes else []):
        mismatches = list(recipe.mismatches) * (
            len(motif.boxes) if len(recipe.mismatches) == 1 else 1
        )
        if len(mismatches) != len(motif.boxes) or any(
            count > len(box) for count, box in zip(mismatches, motif.boxes, strict=True)
        ):
            raise InputError(
                f"mismatches must be one number, or one for each of the {len(motif.boxes)} boxes, "
                "and fit in the box"
            )
        chances = recipe.probability, recipe.repeat_probability, recipe.reverse_probability
        planted.append(
            (
                motif,
                plant(
                    sequences,
                    Implant(motif.boxes, motif.gaps, mismatches, recipe.mutation, *chances),
                    taken,
                    rng,
                ),
            )
        )
    return sequences, planted


def _made_up(recipe: Recipe, rng: np.random.Generator) -> KnownMotif:
    widths = rng.integers(*recipe.box_length, recipe.boxes, endpoint=True)
    boxes = tuple(
        np.eye(recipe.alphabet.size)[recipe.motif_background.draw(width, rng)] for width in widths
    )
    return KnownMotif("m1", "", boxes, (gap_between(*recipe.gap),) * (recipe.boxes - 1))
