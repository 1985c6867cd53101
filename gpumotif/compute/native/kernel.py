"""The `@kernel` and `@inline` marks, and the call from Python into machine code."""

import contextlib
import ctypes
import functools
import logging
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

from gpumotif.compute.native import cache, target
from gpumotif.compute.native.arguments import Layout, flatten

Parameters = ParamSpec("Parameters")
Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's calling convention: status = entry(&result, &exception, arguments). ctypes drops the GIL.
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_marked: list[Callable[..., Any]] = []
_llvm_lock = threading.Lock()


def inline(function: Function) -> Function:
    """Mark a function that kernels call."""
    _marked.append(function)
    return function


def kernel(function: Callable[Parameters, int | None]) -> Callable[Parameters, int]:
    """Run `function` as machine code. It takes arrays, numbers and named tuples of them."""
    inline(function)
    entries: dict[tuple[Layout, ...], Callable[..., int]] = {}

    @functools.wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> int:
        if kwargs:
            raise TypeError("a kernel takes positional arguments only")
        words: list[int] = []
        layouts = flatten(args, words)
        if layouts not in entries:
            with _llvm_lock:
                if layouts not in entries:
                    entries[layouts] = _ENTRY(_link(function, layouts))
        result, exception = ctypes.c_int64(), ctypes.c_void_p()
        block = (ctypes.c_int64 * len(words))(*words)
        if entries[layouts](ctypes.byref(result), ctypes.byref(exception), block) > 0:
            raise RuntimeError(f"the kernel {function.__name__} failed")
        return result.value

    return call


def _link(function: Callable[..., Any], layouts: tuple[Layout, ...]) -> int:
    path = cache.path_for(function, layouts)
    machine_code = cache.read(path)
    if machine_code is None:
        _say_compiling()
        with _jit_enabled():
            from gpumotif.compute.native.compiler import compile_entry

            machine_code = compile_entry(function, layouts, _marked)
        cache.write(path, machine_code)
    return target.load(machine_code)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for the user's own code: kernels would take days as Python."""
    setting = os.environ.pop("NUMBA_DISABLE_JIT", None)
    from numba.core import config

    config.reload_config()
    try:
        yield
    finally:
        if setting is not None:
            os.environ["NUMBA_DISABLE_JIT"] = setting
            config.reload_config()


@functools.cache
def _say_compiling() -> None:
    logging.getLogger("gpumotif").info("compiling for this processor; later runs start at once")
