"""One synthetic set, from the values of SMGenerate's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpumotif.model.alphabet import Alphabet, reverse_complement
from gpumotif.model.errors import InputError
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.notation import gap_between
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.stats.background import Background

Span = tuple[int, int]  # bounds included

# arbitrary: exactly that many in each box, anywhere (the FM model). positional: always at the same
# columns, which hold any letter. variable: each letter on its own, that many on average (VM).
MUTATIONS = ("arbitrary", "positional", "variable")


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
    probability: float  # that a sequence gets a site
    repeat_probability: float  # that it gets one more, each time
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
        planted.append((motif, _plant(sequences, recipe, motif, mismatches, taken, rng)))
    return sequences, planted


def _made_up(recipe: Recipe, rng: np.random.Generator) -> KnownMotif:
    widths = rng.integers(*recipe.box_length, recipe.boxes, endpoint=True)
    boxes = tuple(
        np.eye(recipe.alphabet.size)[recipe.motif_background.draw(width, rng)] for width in widths
    )
    return KnownMotif("m1", "", boxes, (gap_between(*recipe.gap),) * (recipe.boxes - 1))


def _plant(
    sequences: Sequences,
    recipe: Recipe,
    motif: KnownMotif,
    mismatches: Sequence[int],
    taken: np.ndarray,
    rng: np.random.Generator,
) -> Places:
    """Write whole sites into `sequences.codes`, apart from those that are `taken`, and mark them there."""
    widths = [len(box) for box in motif.boxes]
    columns = [rng.choice(*pair, replace=False) for pair in zip(widths, mismatches, strict=True)]
    starts = []
    strands = []
    # The share is met exactly, so that a set has the quorum it was asked to have.
    with_sites = rng.permutation(len(sequences))[: round(recipe.probability * len(sequences))]
    for index in np.sort(with_sites):
        first = sequences.starts[index]
        copies = 0
        while copies == 0 or rng.random() < recipe.repeat_probability:
            steps = (
                width + rng.choice(gap) for width, gap in zip(widths, motif.gaps, strict=False)
            )
            offsets = np.cumsum([0, *steps])
            span = int(offsets[-1]) + widths[-1]
            blocked = np.append(0, taken[first : sequences.starts[index + 1] - 1].cumsum())
            free = np.flatnonzero(blocked[span:] == blocked[: max(len(blocked) - span, 0)])
            if not len(free):
                if copies:
                    break
                raise InputError(
                    f"a site of {span} letters does not fit in a sequence of {len(blocked) - 1}; "
                    "make the sequences longer"
                )
            at = first + rng.choice(free)
            reverse = rng.random() < recipe.reverse_probability
            starts.append(at + (span - offsets - widths if reverse else offsets))
            strands.append(reverse)
            for box, own_columns, start in zip(motif.boxes, columns, starts[-1], strict=True):
                letters = _instance(box, own_columns, recipe.mutation, rng)
                written = reverse_complement(letters) if reverse else letters
                sequences.codes[start : start + len(box)] = written
            taken[at : at + span] = True
            copies += 1
    box_starts = np.array(starts, np.int64).reshape(-1, len(widths))
    return Places.of(box_starts, widths, np.array(strands, bool))


def _instance(
    box: np.ndarray, fixed_columns: np.ndarray, mutation: str, rng: np.random.Generator
) -> np.ndarray:
    """Draw a box's letters, with as many mutations as there are `fixed_columns`."""
    width, size = box.shape
    count = len(fixed_columns)
    letters = np.minimum((box.cumsum(axis=1) <= rng.random((width, 1))).sum(axis=1), size - 1)
    if mutation == "positional":
        letters[fixed_columns] = rng.integers(0, size, count)
    else:
        changed = (
            rng.choice(width, count, replace=False)
            if mutation == "arbitrary"
            else np.flatnonzero(rng.random(width) < count / width)
        )
        letters[changed] = (letters[changed] + rng.integers(1, size, len(changed))) % size
    return letters.astype(np.uint8)
