"""A `.cu` file with its parameters filled in, and the signatures of its kernels."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the kernels inside the package; a checkout keeps them beside it.
KERNELS = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"
OPTIONS = ("--std=c++17", "--fmad=false")  # a fused multiply-add would round unlike the CPU

_TYPES = {
    "u8": "u1",
    "u16": "u2",
    "u32": "u4",
    "u64": "u8",
    "i16": "i2",
    "i32": "i4",
    "f64": "f8",
    "i64": "i8",
}


@dataclass(frozen=True)
class Parameter:
    name: str
    dtype: np.dtype
    is_array: bool


def constants_of(*modules: ModuleType) -> dict[str, Any]:
    """Their numbers with upper-case names, so that no kernel has to write one again."""
    named = (pair for module in modules for pair in vars(module).items())
    return {
        name.lstrip("_"): value
        for name, value in named
        if name.isupper() and type(value) in (int, float)
    }


@dataclass(frozen=True)
class Program:
    file: str
    defines: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, file: str, *, THREADS: Any = 256, **defines: Any) -> "Program":  # noqa: N803
        return cls(file, tuple({"THREADS": THREADS, **defines}.items()))

    @classmethod
    def for_words(cls, file: str, words: np.ndarray, **defines: Any) -> "Program":
        return cls.of(file, PLANES=len(words), WORD_BITS=8 * words.itemsize, **defines)

    @functools.cached_property
    def threads(self) -> int:
        return dict(self.defines)["THREADS"]

    def source(self) -> str:
        return "".join(f"#define {name} ({value!r})\n" for name, value in self.defines) + _inlined(
            self.file
        )

    def parameters(self, kernel: str) -> list[Parameter]:
        word = f"u{dict(self.defines).get('WORD_BITS', 32) // 8}"
        return [
            Parameter(name, np.dtype(word if kind == "word" else _TYPES[kind]), bool(star))
            for kind, star, name in _declarations(self.file)[kernel]
        ]


@functools.cache
def _inlined(file: str) -> str:
    """With each header pasted in once, since CuPy's cache would miss an edit to one."""
    return _with_headers(file, set())


def _with_headers(file: str, seen: set[str]) -> str:
    if file in seen:
        return ""
    seen.add(file)
    text = (KERNELS / file).read_text(encoding="utf-8")
    return re.sub(
        r'^#include "(.+)"$', lambda match: _with_headers(match[1], seen), text, flags=re.MULTILINE
    )


@functools.cache
def _declarations(file: str) -> dict[str, list[tuple[str, str, str]]]:
    text = _inlined(file)
    for macro, parameters in re.findall(r"^#define (\w+_PARAMETERS) (.*)", text, re.MULTILINE):
        text = text.replace(f"{macro})", f"{parameters})")
    kernels = re.findall(r"^KERNEL (\w+)\((.*?)\)", text, flags=re.MULTILINE | re.DOTALL)
    return {name: re.findall(r"(\w+)(\*?) (\w+)(?:,|$)", listed) for name, listed in kernels}
