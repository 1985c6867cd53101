"""Makes the functions that are marked `@inline` known to Numba."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from numba.extending import overload


class Helpers:
    """With some options, which hold only while they are in use, since there are two ways to compile."""

    def __init__(self, **options: Any) -> None:
        self._options, self._is_in_use = options, False
        self._known: set[Callable[..., Any]] = set()

    @contextlib.contextmanager
    def in_use(self, marked: list[Callable[..., Any]]) -> Iterator[None]:
        for helper in set(marked) - self._known:
            self._register(helper)
        self._is_in_use = True
        try:
            yield
        finally:
            self._is_in_use = False

    def _register(self, helper: Callable[..., Any]) -> None:
        def choose(*_arguments: Any, **_keywords: Any) -> Callable[..., Any] | None:
            return helper if self._is_in_use else None

        overload(helper, jit_options=self._options, strict=False)(choose)
        self._known.add(helper)
