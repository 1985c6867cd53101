from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.backend import Backend
from gpumotif.compute.box_links import Shapes, Text, frequent_models, model_supports
from gpumotif.compute.catalogue import Workload
from gpumotif.compute.words import distinct_rows
from gpumotif.model.template import Template


def _inputs(template: str, count: int, length: int) -> tuple[Text, Shapes]:
    text = Text.of(samples.sequences(count, length), both_strands=True, count_repeats=False)
    return text, Shapes(Template.parse(template).shapes(), 2)


def _all_models(backend: Backend, text: Text, shapes: Shapes, quorum: int) -> np.ndarray:
    units = range(len(shapes.each) * 4**shapes.unit_depth)
    return distinct_rows(
        np.concatenate(list(frequent_models(backend, text, shapes, quorum, units)))
    )


def _models(backend: Backend, size: int) -> np.ndarray:
    first = min(2 + size.bit_length() // 2, 5)
    return _all_models(backend, *_inputs(f"{first}:0[1,3]6:1", 4 + size, 40), 3)


def _supports(backend: Backend, size: int) -> np.ndarray:
    models = np.unique(samples.letters(50 * size, 8), axis=0)
    return model_supports(backend, *_inputs("3:1[0,2]2:0{1,4}3:1", 9, 12), 0, models)


def workloads(size: int) -> Iterator[Workload]:
    first = min(size.bit_length() // 2, 6)
    text, shapes = _inputs(f"{first}:1[15,19]6:1", size // 16 + 2, 100)
    quorum = size // 128 + 2
    yield Workload(
        "frequent_models", "prefixes", 4**first, lambda on: _all_models(on, text, shapes, quorum)
    )


CHECKS = {"frequent_models": _models, "model_supports": _supports}
INNER_LOOPS = {"follow_links": "SHFL LDG FLO"}
