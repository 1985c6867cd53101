"""Kernels through Numba's own dispatcher, for a Numba or llvmlite whose private parts have changed.

They give the same answers, but are compiled again in every run.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from gpumotif.compute.native import lowering  # noqa: F401  (it registers itself)
from gpumotif.compute.native.helpers import Helpers

_helpers = Helpers(error_model="numpy", forceinline=True)


def compiled(
    function: Callable[..., Any], arguments: tuple[Any, ...], marked: list[Callable[..., Any]]
) -> Callable[..., int]:
    """For arguments of the same layouts as these."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with _helpers.in_use(marked):
        dispatcher.compile(tuple(numba.typeof(_plain(it)) for it in arguments))
    dispatcher.disable_compile()
    return lambda *own: int(dispatcher(*map(_plain, own)) or 0)


def _plain(value: Any) -> Any:
    """With one type for each layout: every integer an `int`, and every array writable."""
    if isinstance(value, tuple):
        return type(value)(*map(_plain, value))
    if isinstance(value, np.ndarray):
        return value if value.flags.writeable else value.copy()
    return value if isinstance(value, float) else int(value)
