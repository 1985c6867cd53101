"""From a marked function to a self-contained object file. Imported only on a cache miss."""

import contextlib
import re
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any
from unittest import mock

import numba
import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import codegen, cpu
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model
from numba.np.arrayobj import populate_array

from gpumotif.compute.native import lowering, target  # noqa: F401  (lowering registers itself)
from gpumotif.compute.native.arguments import Layout
from gpumotif.compute.native.helpers import Helpers

# No reference counts, no zero-division checks and no Python wrappers: nothing links to Python.
# Numba would optimise each helper alone, and again in each caller; `_optimise` does it once.
_OPTIONS = {
    "_dbg_optnone": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_helpers = Helpers(**_OPTIONS)


class _Record(types.NamedTuple):  # type: ignore[misc]
    """Passed as one value. Numba would take it apart at every call, which doubles the code to compile."""


@register_model(_Record)
class _RecordModel(models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def compile_entry(
    function: Callable[..., Any], layouts: tuple[Layout, ...], marked: list[Callable[..., Any]]
) -> bytes:
    unpack = _unpacker(layouts)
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
    """Only Numba's LLVM text is wanted. Its passes, and its machine code for every helper, take as long again."""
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
        yield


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


def _unpacker(layouts: tuple[Layout, ...]) -> Any:
    """The inverse of `arguments.flatten`, as an intrinsic."""
    arguments = types.Tuple([_type_of(layout) for layout in layouts])

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        words = (builder.load(builder.gep(args[0], [ir.IntType(64)(at)])) for at in count())
        values = [_build(context, builder, layout, words) for layout in layouts]
        return context.make_tuple(builder, arguments, values)

    return intrinsic(lambda _context, block: (arguments(block), generate))


def _type_of(layout: Layout) -> Any:
    match layout:
        case "array", dtype, dimensions:
            return types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")
        case "record", record, fields:
            return _Record([_type_of(field) for field in fields], record)
        case ("float",):
            return types.float64
    return types.int64


def _build(context: Any, builder: Any, layout: Layout, words: Iterator[Any]) -> Any:
    match layout:
        case "array", dtype, dimensions:
            array = context.make_array(_type_of(layout))(context, builder)
            data = builder.inttoptr(next(words), array.data.type)
            shape = [next(words) for _ in range(dimensions)]
            strides = [ir.IntType(64)(np.dtype(dtype).itemsize)]
            for extent in reversed(shape[1:]):
                strides.insert(0, builder.mul(strides[0], extent))
            populate_array(array, data, shape, strides, strides[-1], meminfo=None)
            return array._getvalue()
        case "record", _, fields:
            values = [_build(context, builder, field, words) for field in fields]
            return context.make_tuple(builder, _type_of(layout), values)
        case "fixed", value:
            return ir.IntType(64)(value)
        case ("float",):
            return builder.bitcast(next(words), ir.DoubleType())
    return next(words)
