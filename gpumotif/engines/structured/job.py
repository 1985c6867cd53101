"""The enumeration of a template's models, as work units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.box_links import Shapes, Text, frequent_models
from gpumotif.model.template import CompositionLimit

_MODELS_AT_A_TIME = 2_000_000


def shape_numbers(rows: np.ndarray) -> np.ndarray:
    return (rows[:, -1] >> np.uint64(32)).astype(np.int16)


@dataclass(frozen=True, eq=False)
class StructuredJob:
    """Its units and rows are those of `frequent_models`."""

    name: str
    text: Text
    shapes: Shapes
    quorum: int
    limits: list[CompositionLimit]
    frequencies: np.ndarray

    @property
    def units(self) -> int:
        return int(len(self.shapes.each) * 4**self.shapes.unit_depth)

    @property
    def columns(self) -> int:
        return self.shapes.words + 1

    @property
    def letter_weights(self) -> np.ndarray | None:
        return np.tile(self.frequencies, len(self.shapes.each)) if self.shapes.unit_depth else None

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        for rows in frequent_models(backend, self.text, self.shapes, self.quorum, units):
            is_kept = np.ones(len(rows), bool)
            for shape, chosen, models in self.by_shape(rows) if self.limits else ():
                for limit in self.limits:
                    is_kept[chosen] &= limit.admits(self.shapes.each[shape], models)
            yield rows[is_kept]

    def by_shape(self, rows: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """A shape, some of the rows that have it, and their models."""
        for first in range(0, len(rows), _MODELS_AT_A_TIME):
            shapes = shape_numbers(rows[first : first + _MODELS_AT_A_TIME])
            for shape in np.flatnonzero(np.bincount(shapes)).tolist():
                chosen = first + np.flatnonzero(shapes == shape)
                yield shape, chosen, self.models(rows[chosen], shape)

    def models(self, rows: np.ndarray, shape: int) -> np.ndarray:
        """The letters [model, column] of rows of one shape."""
        models = np.empty((len(rows), sum(self.shapes.each[shape].lengths)), np.uint8)
        for back, column in enumerate(models.T[::-1]):
            column[:] = rows[:, -2 - back // 32] >> np.uint64(2 * (back % 32)) & np.uint64(3)
        return models
