"""Drawing instances of a motif, and planting them whole and apart from one another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.errors import InputError
from gpumotif.model.notation import Gap
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places

# arbitrary: exactly that many in each box, anywhere (the FM model). positional: always at the same
# columns, which hold any letter. variable: each letter on its own, that many on average (VM).
MUTATIONS = ("arbitrary", "positional", "variable")


@dataclass(frozen=True, eq=False)
class Implant:
    boxes: Sequence[np.ndarray]  # [column, letter] probabilities
    gaps: Sequence[Gap]
    mismatches: Sequence[int]  # for each box
    mutation: str
    probability: float  # that a sequence gets a site
    repeat_probability: float  # that it gets one more, each time
    reverse_probability: float


def plant(
    sequences: Sequences, implant: Implant, taken: np.ndarray, rng: np.random.Generator
) -> Places:
    """Changes `sequences.codes`, and marks the sites in `taken`."""
    widths = [len(box) for box in implant.boxes]
    columns = [
        rng.choice(width, count, replace=False)
        for width, count in zip(widths, implant.mismatches, strict=True)
    ]
    starts, strands = [], []
    # The share is met exactly, so that a set has the quorum it was asked to have.
    for index in np.sort(
        rng.permutation(len(sequences))[: round(implant.probability * len(sequences))]
    ):
        first, copies = sequences.starts[index], 0
        while copies == 0 or rng.random() < implant.repeat_probability:
            offsets = np.cumsum(
                [
                    0,
                    *(
                        width + rng.choice(gap)
                        for width, gap in zip(widths, implant.gaps, strict=False)
                    ),
                ]
            )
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
            at, reverse = first + rng.choice(free), rng.random() < implant.reverse_probability
            starts.append(at + (span - offsets - widths if reverse else offsets))
            strands.append(reverse)
            for box, start in enumerate(starts[-1]):
                letters = _instance(implant, box, columns[box], rng)
                sequences.codes[start : start + widths[box]] = (
                    reverse_complement(letters) if reverse else letters
                )
            taken[at : at + span], copies = True, copies + 1
    return Places.of(
        np.array(starts, np.int64).reshape(-1, len(widths)), widths, np.array(strands, bool)
    )


def _instance(
    implant: Implant, box: int, fixed_columns: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    matrix, count = implant.boxes[box], implant.mismatches[box]
    width, size = matrix.shape
    letters = np.minimum((matrix.cumsum(axis=1) <= rng.random((width, 1))).sum(axis=1), size - 1)
    if implant.mutation == "positional":
        letters[fixed_columns] = rng.integers(0, size, count)
    else:
        exactly = implant.mutation == "arbitrary"
        changed = (
            rng.choice(width, count, replace=False)
            if exactly
            else np.flatnonzero(rng.random(width) < count / width)
        )
        letters[changed] = (letters[changed] + rng.integers(1, size, len(changed))) % size
    return letters.astype(np.uint8)
