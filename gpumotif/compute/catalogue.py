"""Finds every operation's cases, so that `doctor`, `bench` and the tests need no list of them.

A `cases.py` has `CHECKS`, a seeded case for each operation whose work grows with a size;
`INNER_LOOPS`, the opcodes by which `bench.kernels` knows each kernel's inner loop; and perhaps
`workloads(size)`, whose work grows with the square of the size. The `cuda.py` has `EXTREMES`:
the program for short DNA, and then those that are hardest to compile.
"""

import functools
import importlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from gpumotif.compute.backend import CPU, Backend

Case = Callable[[Backend], np.ndarray]
Check = Callable[[Backend, int], np.ndarray]

_WARPS_PER_SIZE, _LARGEST_CHECK = 32, 128


class Workload(NamedTuple):
    name: str
    unit: str
    amount: int
    run: Case


@functools.cache
def cases() -> dict[str, ModuleType]:
    """By folder."""
    folders = sorted(path.parent.name for path in Path(__file__).parent.glob("*/cases.py"))
    return {name: importlib.import_module(f"{__package__}.{name}.cases") for name in folders}


def checks() -> dict[str, Check]:
    return {kernel: case for one in cases().values() for kernel, case in one.CHECKS.items()}


def agrees_with_cpu(backend: Backend, kernel: str) -> bool:
    """On a case that is large enough for blocks all over the card to contend."""
    size = min(max(backend.parallel_units // _WARPS_PER_SIZE, 1), _LARGEST_CHECK)
    return np.array_equal(checks()[kernel](backend, size), checks()[kernel](CPU, size))


def workloads(size: int) -> Iterator[Workload]:
    """The searches have none, since whole engines are timed instead."""
    for one in cases().values():
        yield from one.workloads(size) if hasattr(one, "workloads") else ()
