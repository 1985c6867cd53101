"""The `@kernel` and `@inline` marks, and the call from Python into machine code."""

import contextlib
import ctypes
import functools
import gc
import logging
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

from gpumotif.compute.native import ahead, cache, target
from gpumotif.compute.native.arguments import Layout, flatten
from gpumotif.compute.native.forking import make_fork_wait_for

Parameters = ParamSpec("Parameters")
Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's calling convention: status = entry(&result, &exception, arguments). ctypes drops the GIL.
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_marked: list[Callable[..., Any]] = []
_llvm_lock = threading.Lock()
make_fork_wait_for(_llvm_lock)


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
                    entries[layouts] = _entry(function, layouts, args)
        return entries[layouts](words, args)

    return call


def _entry(
    function: Callable[..., Any], layouts: tuple[Layout, ...], args: tuple[Any, ...]
) -> Callable[..., int]:
    """It takes the arguments both flattened and as they are."""
    try:
        machine_code = _ENTRY(_link(function, layouts))
    except Exception as error:  # private parts change in many ways
        if os.environ.get("GPUMOTIF_DEBUG"):
            raise
        with _compiling():
            from gpumotif.compute.native.plain import compiled

            plain = compiled(function, args, _marked)
        _warn_once(type(error).__name__)
        return lambda _, own: plain(*own)

    def call(words: list[int], _: tuple[Any, ...]) -> int:
        result, exception = ctypes.c_int64(), ctypes.c_void_p()
        block = (ctypes.c_int64 * len(words))(*words)
        if machine_code(ctypes.byref(result), ctypes.byref(exception), block) > 0:
            raise RuntimeError(f"the kernel {function.__name__} failed")
        return result.value

    return call


def _link(function: Callable[..., Any], layouts: tuple[Layout, ...]) -> int:
    path = cache.path_for(function, layouts)
    machine_code = cache.read(path)
    if machine_code is None:
        _say_compiling()
        ahead.begin()
        with _compiling():
            from gpumotif.compute.native.compiler import compile_entry

            machine_code = compile_entry(function, layouts, _marked)
        cache.write(path, machine_code)
    return target.load(machine_code)


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for the user's own code: kernels would take days as Python.

    Numba makes millions of objects, which the garbage collector would look through again and again.
    """
    setting = os.environ.pop("NUMBA_DISABLE_JIT", None)
    from numba.core import config

    config.reload_config()
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
        if setting is not None:
            os.environ["NUMBA_DISABLE_JIT"] = setting
            config.reload_config()


@functools.cache
def _warn_once(fault: str) -> None:
    logging.getLogger("gpumotif").warning(
        f"this Numba does not suit gpumotif's quick loader ({fault}), so every run will compile; "
        "upgrade gpumotif, or install an older numba"
    )


@functools.cache
def _say_compiling() -> None:
    logging.getLogger("gpumotif").info("compiling for this processor; later runs start at once")
