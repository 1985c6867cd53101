"""One shape at a time: `walk.py` follows the prefixes, and `tails.py` counts what can end them."""

from collections.abc import Iterator

import numpy as np

from gpumotif.compute.box_links import Shapes, Text, walk
from gpumotif.compute.box_links.tails import count_tails

_PLACES = 2 * np.arange(31, -1, -1, dtype=np.uint64)


def frequent_models(text: Text, shapes: Shapes, quorum: int, units: range) -> Iterator[np.ndarray]:
    size = 4**shapes.unit_depth
    for index in range(units.start // size, -(-units.stop // size)):
        own = range(max(units.start - index * size, 0), min(units.stop - index * size, size))
        for prefixes, lists in walk.tail_lists(
            text, shapes.each[index], shapes.most_errors, quorum, shapes.unit_depth, own
        ):
            which, tails, support = count_tails(lists).T
            before = 32 * shapes.words - prefixes.shape[1] - lists.letters
            letters = np.pad(prefixes, ((0, 0), (before, lists.letters))).reshape(
                -1, shapes.words, 32
            )
            stems = (letters << _PLACES).sum(axis=2, dtype=np.uint64)
            rows = np.column_stack(
                [stems[which.astype(np.int64)], support | np.uint64(index << 32)]
            )
            rows[:, -2] |= tails
            yield rows


def model_supports(text: Text, shapes: Shapes, shape: int, models: np.ndarray) -> np.ndarray:
    return walk.supports(text, shapes.each[shape], shapes.most_errors, models)
