"""Devices, and the operations that they perform. Every backend gives the same answers, to the bit."""

import functools
import importlib
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, Protocol, TypeVar

from gpumotif.model.threads import allowing

Inputs = ParamSpec("Inputs")
Answer = TypeVar("Answer")


class Backend(Protocol):
    name: str
    parallel_units: int  # work units that it needs at once to be kept busy

    def perform(self, operation: "Operation[..., Any]", *inputs: Any) -> Any: ...


class Operation(Generic[Inputs, Answer]):
    """Marks a signature. It is called with a backend first, which takes its body from the function
    of that name in the `cpu.py` or `cuda.py` beside it.

    Searches yield what they have found every fraction of a second, so that they can be stopped.
    Neither it nor its caller may change an input, since a GPU on trial can be reading that after the call is over.
    """

    def __init__(self, signature: Callable[Inputs, Answer]) -> None:
        self.name, self._folder = signature.__name__, signature.__module__
        self.work_of: Callable[..., int] = _size_of_first_array
        functools.update_wrapper(self, signature)

    def measuring(self, work_of: Callable[..., int]) -> None:
        """Mark the function from its inputs to their work, in any measure that its time grows with."""
        self.work_of = work_of

    def __call__(self, backend: Backend, /, *inputs: Inputs.args, **_: Inputs.kwargs) -> Answer:
        return backend.perform(self, *inputs)

    def body(self, file: str) -> Callable[..., Answer]:
        return getattr(importlib.import_module(f"{self._folder}.{file}"), self.name)


def _size_of_first_array(*inputs: Any) -> int:
    first = inputs[0]
    while isinstance(first, tuple):
        first = first[0]
    return int(first.size)


class CpuBackend:
    """It keeps no state, so threads can share it. A large operation may use its `threads`."""

    name = "cpu"
    parallel_units = 1

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads

    def perform(self, operation: Operation[..., Any], *inputs: Any) -> Any:
        with allowing(self.threads):
            return operation.body("cpu")(*inputs)


CPU = CpuBackend()
