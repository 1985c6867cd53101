"""The part of Numba's pipeline that kernels need. A first run spends most of its time here.

Kernels have no closures, exceptions, reference counts or array expressions, so the passes for those are
left out. And most of their statements index an array, which Numba's general code does in some sixty
LLVM instructions that are later optimised away. Here it takes about six.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import compiler, compiler_machinery, lowering, typed_passes, untyped_passes

_INDEX = ir.IntType(64)


class KernelCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = compiler_machinery.PassManager("kernel")
        for one in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.GenericRewrites,  # which finds the constant indices of tuples
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            _KernelLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(one)
        passes.finalize()
        return [passes]


class _Lower(lowering.Lower):  # type: ignore[misc]
    def lower_getitem(
        self, result: Any, expression: Any, array: Any, index: Any, *rest: Any
    ) -> Any:
        kind = self.typeof(array.name)
        if not _takes_integers(kind, self.typeof(index.name)):
            return super().lower_getitem(result, expression, array, index, *rest)
        pointer, axes = self._address(array, index)
        if axes < kind.ndim:
            return self._last_axes(array, pointer, result)
        element = self.context.unpack_value(self.builder, kind.dtype, pointer)
        return self.context.cast(self.builder, element, kind.dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind = self.typeof(array.name)
        index_kind = self.typeof(index.name)
        if not _takes_integers(kind, index_kind) or len(_each(index_kind)) < kind.ndim:
            return super().lower_setitem(array, index, value, signature)
        pointer, _ = self._address(array, index)
        element = self._cast_var(value, kind.dtype)
        return self.context.pack_value(self.builder, kind.dtype, element, pointer)

    def _field(self, array: Any, name: str) -> Any:
        model = self.context.data_model_manager[self.typeof(array.name)]
        return model.get(self.builder, self.loadvar(array.name), name)

    def _address(self, array: Any, index: Any) -> tuple[Any, int]:
        """Of the first element that the index selects; and the number of axes that it takes."""
        builder = self.builder
        shape = self._field(array, "shape")
        index_kind = self.typeof(index.name)
        kinds = _each(index_kind)
        given = self.loadvar(index.name)
        offset = _INDEX(0)
        for axis in range(shape.type.count):
            extent = builder.extract_value(shape, axis)
            offset = builder.mul(offset, extent) if axis else offset
            if axis < len(kinds):
                at = (
                    given
                    if isinstance(index_kind, types.Integer)
                    else builder.extract_value(given, axis)
                )
                at = self.context.cast(builder, at, kinds[axis], types.int64)
                if kinds[axis].signed:
                    is_negative = builder.icmp_signed("<", at, _INDEX(0))
                    at = builder.select(is_negative, builder.add(at, extent), at)
                offset = builder.add(offset, at) if axis else at
        return builder.gep(self._field(array, "data"), [offset], inbounds=True), len(kinds)

    def _last_axes(self, array: Any, pointer: Any, kind: Any) -> Any:
        """The array of that kind which starts at the pointer."""
        builder = self.builder
        model = self.context.data_model_manager[kind]
        part = model.get_value_type()(None)
        items = _INDEX(1)
        for name in ("strides", "shape"):
            whole = self._field(array, name)
            for axis in range(kind.ndim):
                number = builder.extract_value(whole, whole.type.count - kind.ndim + axis)
                part = builder.insert_value(part, number, [model.get_field_position(name), axis])
                items = builder.mul(items, number) if name == "shape" else items
        fields = {"data": pointer, "nitems": items, "itemsize": self._field(array, "itemsize")}
        for name, value in fields.items():
            part = model.set(builder, part, value, name)
        return part


def _each(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _takes_integers(array: Any, index: Any) -> bool:
    is_plain = isinstance(array, types.Array) and array.layout == "C"
    return is_plain and all(isinstance(it, types.Integer) for it in _each(index))


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _KernelLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "gpumotif_lowering"

    @property
    def lowering_class(self) -> type:
        return _Lower
