"""Devices, and the operations that they perform. Every backend gives the same answers, to the bit."""

import functools
import importlib
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, ParamSpec, Protocol, TypeVar

import numpy as np

from gpumotif.compute.native.threads import allowing

Inputs = ParamSpec("Inputs")
Answer = TypeVar("Answer")


class Backend(Protocol):
    name: str
    parallel_units: int  # work units that it needs at once to be kept busy

    @property
    def devices(self) -> int:
        """Among which it divides an operation."""

    def perform(self, operation: "Operation[..., Any]", *inputs: Any) -> Any: ...


class Division(NamedTuple):
    """One call of an operation, as numbered units of like size that several devices can share."""

    units: int
    work: int  # of all the units, in any measure that this operation's time grows with
    part: Callable[[range], tuple[Any, ...]]  # the inputs for some of them
    join: Callable[[list[Any]], Any]  # the parts' answers, in order


class Operation(Generic[Inputs, Answer]):
    """Marks a signature. It is called with a backend first, which takes its body from the function
    of that name in the `cpu.py` or `cuda.py` beside it.

    Searches yield what they have found every fraction of a second, so that they can be stopped.
    Neither it nor its caller may change an input, since a slow device can be reading that after the call is over.
    """

    def __init__(self, signature: Callable[Inputs, Answer]) -> None:
        self.name, self._folder = signature.__name__, signature.__module__
        self.divide: Callable[..., Division] = _undivided
        functools.update_wrapper(self, signature)

    def dividing(self, divide: Callable[..., Division]) -> None:
        """Marks the function that takes its inputs and divides them. With none, one device does a whole call."""
        self.divide = divide

    def __call__(self, backend: Backend, /, *inputs: Inputs.args, **_: Inputs.kwargs) -> Answer:
        return backend.perform(self, *inputs)

    def body(self, file: str) -> Callable[..., Answer]:
        return getattr(importlib.import_module(f"{self._folder}.{file}"), self.name)


def shuffled_numbers(count: int) -> np.ndarray:
    """From 0 to `count`, so that any run of them is an even sample: by the golden ratio's multiples."""
    return np.argsort(np.arange(count) * 0.618033988749895 % 1)


def summed(parts: list[Any]) -> Any:
    """Named tuples of arrays, field by field."""
    return parts[0]._make(map(sum, zip(*parts, strict=True)))


def concatenated(parts: list[Any]) -> Any:
    """Likewise."""
    return parts[0]._make(map(np.concatenate, zip(*parts, strict=True)))


def _undivided(*inputs: Any) -> Division:
    """The work is taken to grow with the first array."""
    first = inputs[0]
    while isinstance(first, tuple):
        first = first[0]
    return Division(1, first.size, lambda _: inputs, lambda answers: answers[0])


class CpuBackend:
    """It keeps no state, so threads can share it. A large operation may use its `threads`."""

    name = "cpu"
    parallel_units = devices = 1

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads

    def perform(self, operation: Operation[..., Any], *inputs: Any) -> Any:
        with allowing(self.threads):
            return operation.body("cpu")(*inputs)


CPU = CpuBackend()
