"""The inverse of `arguments.flatten`, in compiled code.

A record stays a pointer to its words in the block, and a field is read where it is used. Were it passed
as a value, every instruction that touched it would spell out the types of all its arrays.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from gpumotif.compute.native.arguments import Layout

_WORD = ir.IntType(64)


class _Record(types.Type):  # type: ignore[misc]
    def __init__(self, layout: Layout) -> None:
        _, record, layouts = self.layout = layout
        self.fields = dict(zip(record._fields, _with_offsets(layouts), strict=True))
        super().__init__(f"{record.__name__}_{abs(hash(layout)):x}")

    @property
    def key(self) -> Layout:
        return self.layout


@register_model(_Record)
class _RecordModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, record: _Record) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


@infer_getattr
class _RecordFields(AttributeTemplate):  # type: ignore[misc]
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:
        return _type_of(record.fields[name][0]) if name in record.fields else None


def _field(context: Any, builder: Any, record: _Record, words: Any, name: str) -> Any:
    return _build(context, builder, words, *record.fields[name])


lower_getattr_generic(_Record)(_field)


def unpacker(layouts: tuple[Layout, ...]) -> Any:
    """An intrinsic from the block to the tuple of arguments."""
    arguments = types.Tuple([_type_of(layout) for layout in layouts])

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        values = [_build(context, builder, args[0], *it) for it in _with_offsets(layouts)]
        return context.make_tuple(builder, arguments, values)

    return intrinsic(lambda _context, block: (arguments(block), generate))


def _with_offsets(layouts: tuple[Layout, ...]) -> list[tuple[Layout, int]]:
    sizes = [_words_of(layout) for layout in layouts]
    return [(layout, sum(sizes[:at])) for at, layout in enumerate(layouts)]


def _words_of(layout: Layout) -> int:
    match layout:
        case "array", _, dimensions:
            return int(1 + dimensions)
        case "record", _, fields:
            return sum(map(_words_of, fields))
        case "fixed", _:
            return 0
    return 1


def _type_of(layout: Layout) -> Any:
    match layout:
        case "array", dtype, dimensions:
            return types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")
        case "record", _, _:
            return _Record(layout)
        case ("float",):
            return types.float64
    return types.int64


def _build(context: Any, builder: Any, words: Any, layout: Layout, offset: int) -> Any:
    def word(index: int) -> Any:
        loaded = builder.load(builder.gep(words, [_WORD(offset + index)]))
        # The block never changes, so LLVM may move the load out of any loop.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    match layout:
        case "array", dtype, dimensions:
            model = context.data_model_manager[_type_of(layout)]
            shape = [word(1 + axis) for axis in range(dimensions)]
            return _array(builder, model, word(0), shape, np.dtype(dtype).itemsize)
        case "record", _, _:
            return builder.gep(words, [_WORD(offset)])
        case "fixed", value:
            return _WORD(value)
        case ("float",):
            return builder.bitcast(word(0), ir.DoubleType())
    return word(0)


def _array(builder: Any, model: Any, address: Any, shape: list[Any], itemsize: int) -> Any:
    array = model.get_value_type()(None)
    items = _WORD(1)
    for axis in reversed(range(len(shape))):
        stride = builder.mul(items, _WORD(itemsize))
        array = builder.insert_value(array, stride, [model.get_field_position("strides"), axis])
        array = builder.insert_value(array, shape[axis], [model.get_field_position("shape"), axis])
        items = builder.mul(items, shape[axis])
    data = builder.inttoptr(address, model.get_model(model.get_field_position("data")).be_type)
    for name, value in {"data": data, "nitems": items, "itemsize": _WORD(itemsize)}.items():
        array = model.set(builder, array, value, name)
    return array
