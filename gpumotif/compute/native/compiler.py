"""From a marked function to a self-contained object file. Imported only on a cache miss."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numba
from llvmlite import binding as llvm
from numba import types
from numba.core import codegen, cpu
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.types.functions import BaseFunction

from gpumotif.compute.native import lowering, target  # noqa: F401  (lowering registers itself)
from gpumotif.compute.native.arguments import Layout
from gpumotif.compute.native.helpers import Helpers
from gpumotif.compute.native.pipeline import KernelCompiler
from gpumotif.compute.native.unpacking import unpacker

# No reference counts, no zero-division checks and no Python wrappers: nothing links to Python.
# Numba would optimise each helper alone, and again in each caller; `_optimise` does it once.
_OPTIONS = {
    "_dbg_optnone": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}
_helpers = Helpers(**_OPTIONS)
_get_call_type = BaseFunction.get_call_type
_call_types: dict[Any, Any] = {}


def compile_entry(
    function: Callable[..., Any], layouts: tuple[Layout, ...], marked: list[Callable[..., Any]]
) -> bytes:
    unpack = unpacker(layouts)
    entry: Any = numba.jit(nopython=True, **_OPTIONS)(lambda block: function(*unpack(block)))
    signature = (types.CPointer(types.int64),)
    with _helpers.in_use(marked), _without_machine_code():
        entry.compile(signature)

    assembly = re.sub(
        r"\bnoinline\b(.*) optnone\b", r"alwaysinline\1", entry.inspect_llvm(signature)
    )
    module = llvm.parse_assembly(assembly)
    module.get_function(entry.overloads[signature].fndesc.llvm_func_name).name = target.ENTRY_SYMBOL
    _optimise(module)
    for symbol in module.functions:
        if symbol.is_declaration and not symbol.name.startswith("llvm."):
            raise TypeError(f"the kernel {function.__name__} calls out to {symbol.name}")
    return bytes(target.machine().emit_object(module))


@contextlib.contextmanager
def _without_machine_code() -> Iterator[None]:
    """Only Numba's LLVM text is wanted. Its passes, and its machine code for every helper, take as long again.

    Every patch here is for speed alone, and is undone afterwards.
    """
    skipped = [
        (codegen.JITCodeLibrary, "_optimize_functions"),
        (codegen.JITCodeLibrary, "_optimize_final_module"),
        (codegen.JITCodeLibrary, "_finalize_specific"),
        (codegen.JITCPUCodegen, "_add_module"),
    ]
    with global_compiler_lock, contextlib.ExitStack() as patches:
        cpu_target.target_context.refresh()  # what Numba sets up for everyone must be whole
        for owner, method in skipped:
            patches.enter_context(mock.patch.object(owner, method, return_value=None))
        patches.enter_context(mock.patch.object(cpu.CPUContext, "get_executable", _link_only))
        patches.enter_context(mock.patch.object(BaseFunction, "get_call_type", _known_call_type))
        yield


def _known_call_type(function: Any, context: Any, args: Any, keywords: Any) -> Any:
    """Numba tries every overload of an operator at each use, and again in each round of type inference."""
    key = function, tuple(args), tuple(dict(keywords).items())
    if key not in _call_types:
        _call_types[key] = _get_call_type(function, context, args, keywords)
    return _call_types[key]


def _link_only(_context: Any, library: Any, *_: Any) -> Any:
    library._ensure_finalized()
    return [].clear  # a dispatcher knows each compilation by a built-in function, which is never called


def _optimise(module: Any) -> None:
    for symbol in module.functions:
        if not symbol.is_declaration and symbol.name != target.ENTRY_SYMBOL:
            symbol.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.loop_unrolling = True
    builder = llvm.create_pass_builder(target.machine(), tuning)
    builder.getModulePassManager().run(module, builder)
