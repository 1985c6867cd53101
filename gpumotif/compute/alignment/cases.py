from collections.abc import Iterator

import numpy as np

from gpumotif.compute import samples
from gpumotif.compute.alignment import Forms, Scoring, alignment_scores
from gpumotif.compute.backend import Backend
from gpumotif.compute.catalogue import Workload
from gpumotif.model.pattern import Pattern

_SCORING = Scoring(5 * np.eye(4) - 1, -0.1, 1.0, 1.5)


def _check(backend: Backend, size: int) -> np.ndarray:
    patterns = map(Pattern.parse, ("AGCAT[0,3]TCG[2,5]GCTC", "AGB[14,30]TCTC", "GGYC{2,8}ARTG"))
    forms = Forms.of([(pattern.matrices(), pattern.gaps) for pattern in patterns])
    return alignment_scores(
        backend, forms, np.tile(np.argwhere(np.ones((3, 3))), (size, 1)), _SCORING
    )


def workloads(size: int) -> Iterator[Workload]:
    boxes = np.eye(4)[samples.letters(size // 16 + 2, 10)].reshape(-1, 2, 5, 4)
    forms = Forms.of([(list(both), [tuple(range(1, 23))]) for both in boxes])
    pairs = np.column_stack(np.triu_indices(len(boxes), 1))
    cells = len(pairs) * forms.table_size(pairs)
    yield Workload(
        "alignment_scores", "cells", cells, lambda on: alignment_scores(on, forms, pairs, _SCORING)
    )


CHECKS = {"alignment_scores": _check}
INNER_LOOPS = {"alignment_scores": "DMUL DADD IMNMX"}
