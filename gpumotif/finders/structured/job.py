"""The enumeration of a template's models, as work units."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.tails import count_tails
from gpumotif.finders.structured.box_links import Text, tail_letters, tail_lists
from gpumotif.model.template import CompositionLimit, Shape

_DEEPEST_UNIT = 8
_PLACES = 2 * np.arange(31, -1, -1, dtype=np.uint64)


@dataclass(frozen=True, eq=False)
class StructuredJob:
    """A unit is a model prefix of one shape. A row is the model, then `shape << 32 | support`.

    A model takes two bits a letter, with its last letter lowest in the last of its words.
    """

    name: str
    text: Text
    shapes: list[Shape]
    most_errors: int
    quorum: int
    limits: list[CompositionLimit]
    frequencies: np.ndarray

    @cached_property
    def _unit_depth(self) -> int:
        return min(
            _DEEPEST_UNIT, *(sum(shape.lengths) - tail_letters(shape) for shape in self.shapes)
        )

    @property
    def units(self) -> int:
        return int(len(self.shapes) * 4**self._unit_depth)

    @cached_property
    def columns(self) -> int:
        return 2 + (max(sum(shape.lengths) for shape in self.shapes) > 32)

    @property
    def letter_weights(self) -> np.ndarray | None:
        return np.tile(self.frequencies, len(self.shapes)) if self._unit_depth else None

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        size = 4**self._unit_depth
        for index in range(units.start // size, -(-units.stop // size)):
            own = range(max(units.start - index * size, 0), min(units.stop - index * size, size))
            for prefixes, lists in tail_lists(
                self.text, self.shapes[index], self.most_errors, self.quorum, self._unit_depth, own
            ):
                which, tails, support = count_tails(backend, lists).T
                stems = self._pack(np.pad(prefixes, ((0, 0), (0, lists.letters))))
                rows = np.column_stack(
                    [stems[which.astype(np.int64)], support | np.uint64(index << 32)]
                )
                rows[:, -2] |= tails
                for limit in self.limits:
                    rows = rows[limit.admits(self.shapes[index], self.models(rows, index))]
                yield rows

    def _pack(self, models: np.ndarray) -> np.ndarray:
        words = self.columns - 1
        letters = np.pad(models, ((0, 0), (32 * words - models.shape[1], 0))).reshape(
            len(models), words, 32
        )
        return (letters << _PLACES).sum(axis=2, dtype=np.uint64)

    def models(self, rows: np.ndarray, shape: int) -> np.ndarray:
        """The letters [model, column] of rows of one shape."""
        models = np.empty((len(rows), sum(self.shapes[shape].lengths)), np.uint8)
        for back, column in enumerate(models.T[::-1]):
            column[:] = rows[:, -2 - back // 32] >> np.uint64(2 * (back % 32)) & np.uint64(3)
        return models
