"""Vectors as Numba types, their operators, and the helpers that `lowering.py` builds instructions with."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from gpumotif.compute.native import simd

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
Generator = Callable[..., Any]  # of instructions, from a builder and the arguments

F64 = ir.DoubleType()
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int, lanes: int, signed: bool = False) -> None:
        self.signed = signed
        self.llvm = ir.VectorType(ir.IntType(width), lanes)
        super().__init__(f"vector_{lanes}x{'i' if signed else 'u'}{width}")


class DoublesType(VectorType):
    def __init__(self) -> None:
        self.signed = True
        self.llvm = ir.VectorType(F64, simd.VECTOR_BYTES // 8)
        types.Type.__init__(self, "vector_of_doubles")


@register_model(VectorType)
@register_model(DoublesType)
class VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def vector_of(array: Any, *_: Any) -> VectorType:
    if array.dtype == types.float64:
        return DoublesType()
    width = array.dtype.bitwidth
    return VectorType(width, 8 * simd.VECTOR_BYTES // width, array.dtype.signed)


def lowers(function: Any, result: Any) -> Callable[[Generator], Generator]:
    """Implement `function`. Arrays arrive as pointers, and numbers as 64 bits."""

    def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
        return result if isinstance(result, types.Type) else result(a, b, c, d)

    def register(generate: Generator) -> Generator:
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = [
                _plain(context, builder, *pair) for pair in zip(signature.args, args, strict=True)
            ]
            value = generate(builder, *values)
            return context.get_dummy_value() if value is None else value

        type_callable(function)(lambda _context: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return generate

    return register


def _plain(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        data = context.make_array(kind)(context, builder, value).data
        return Pointer(data, vector_of(kind).llvm)
    if isinstance(kind, VectorType | types.Float):
        return value
    return context.cast(builder, value, kind, types.int64)


class Pointer:
    def __init__(self, data: Any, vector: Any) -> None:
        self.data = data
        self.lane = vector.element
        self.vector = vector

    def to(self, builder: Any, at: Any, kind: Any) -> Any:
        return builder.bitcast(builder.gep(self.data, [at]), kind.as_pointer())


def call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def suffix(kind: Any) -> str:
    return f"v{kind.count}{kind.element}" if isinstance(kind, ir.VectorType) else str(kind)


def shuffle(builder: Any, left: Any, right: Any, order: Any) -> Any:
    order = list(order)
    return builder.shuffle_vector(left, right, ir.VectorType(I32, len(order))(order))


def broadcast(builder: Any, kind: Any, value: Any) -> Any:
    lane = value if kind.element == F64 else builder.trunc(value, kind.element)
    first = builder.insert_element(kind(None), lane, I32(0))
    return shuffle(builder, first, first, [0] * kind.count)


def split_in_halves(builder: Any, vector: Any) -> list[Any]:
    half = vector.type.count // 2
    return [shuffle(builder, vector, vector, range(at, at + half)) for at in (0, half)]


def _define_operator(name: str, on_integers: Any, on_doubles: Any = None) -> None:
    """Each takes the builder and two vectors. `on_integers` is also told whether they are signed."""

    def typer(left: Any, right: Any) -> Any:
        is_double = isinstance(left, DoublesType)
        scalar = types.Float if is_double else types.Integer
        if not isinstance(left, VectorType) or not (on_doubles if is_double else on_integers):
            return None
        if right != left and not isinstance(right, scalar):
            return None
        return VectorType(1, left.llvm.count) if name in _COMPARISONS else left

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left = args[0]
        right = _plain(context, builder, signature.args[1], args[1])
        if right.type != left.type:
            right = broadcast(builder, left.type, right)
        if isinstance(signature.args[0], DoublesType):
            return on_doubles(builder, left, right)
        return on_integers(builder, left, right, signature.args[0].signed)

    in_place = getattr(operator, f"i{name.rstrip('_')}", None)
    for function in filter(None, (getattr(operator, name), in_place)):
        type_callable(function)(lambda _context: typer)
        lower_builtin(function, VectorType, types.Any)(lower)


def _instruction(name: str, *settings: str) -> Callable[..., Any]:
    return lambda builder, left, right, *_: getattr(builder, name)(*settings, left, right)


def _by_sign(if_signed: Callable[..., Any], otherwise: Callable[..., Any]) -> Callable[..., Any]:
    return lambda builder, a, b, signed: (if_signed if signed else otherwise)(builder, a, b)


def _define_operators() -> None:
    for name in ("add", "sub", "mul"):
        _define_operator(name, _instruction(name), _instruction(f"f{name}"))
    for name in ("xor", "and_", "or_"):
        _define_operator(name, _instruction(name))
    _define_operator("truediv", None, _instruction("fdiv"))
    _define_operator("lshift", _instruction("shl"))
    _define_operator("rshift", _by_sign(_instruction("ashr"), _instruction("lshr")))
    for name, sign in _COMPARISONS.items():
        integers = _by_sign(_instruction("icmp_signed", sign), _instruction("icmp_unsigned", sign))
        _define_operator(name, integers, _instruction("fcmp_ordered", sign))
    type_callable(operator.invert)(lambda _: lambda a: a if isinstance(a, VectorType) else None)
    lower_builtin(operator.invert, VectorType)(lambda _, builder, __, args: builder.not_(args[0]))


_define_operators()
