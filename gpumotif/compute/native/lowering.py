"""The LLVM instructions behind `simd`. All that depends on the processor is in this file."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from gpumotif.compute.native import simd
from gpumotif.compute.native.target import has_feature

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
Generator = Callable[..., Any]  # of instructions, from a builder and the arguments

F64 = ir.DoubleType()
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}


class VectorType(types.Type):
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
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def _vector_of(array: Any, *_: Any) -> VectorType:
    if array.dtype == types.float64:
        return DoublesType()
    width = array.dtype.bitwidth
    return VectorType(width, 8 * simd.VECTOR_BYTES // width, array.dtype.signed)


def _lowers(function: Any, result: Any) -> Callable[[Generator], Generator]:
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
        return _Pointer(data, _vector_of(kind).llvm)
    if isinstance(kind, VectorType | types.Float):
        return value
    return context.cast(builder, value, kind, types.int64)


class _Pointer:
    def __init__(self, data: Any, vector: Any) -> None:
        self.data = data
        self.lane = vector.element
        self.vector = vector

    def to(self, builder: Any, at: Any, kind: Any) -> Any:
        return builder.bitcast(builder.gep(self.data, [at]), kind.as_pointer())


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _suffix(kind: Any) -> str:
    return f"v{kind.count}{kind.element}" if isinstance(kind, ir.VectorType) else str(kind)


def _shuffle(builder: Any, left: Any, right: Any, order: Any) -> Any:
    order = list(order)
    return builder.shuffle_vector(left, right, ir.VectorType(I32, len(order))(order))


def _broadcast(builder: Any, kind: Any, value: Any) -> Any:
    lane = value if kind.element == F64 else builder.trunc(value, kind.element)
    first = builder.insert_element(kind(None), lane, I32(0))
    return _shuffle(builder, first, first, [0] * kind.count)


def _halves(builder: Any, vector: Any) -> list[Any]:
    half = vector.type.count // 2
    return [_shuffle(builder, vector, vector, range(at, at + half)) for at in (0, half)]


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
            right = _broadcast(builder, left.type, right)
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


@_lowers(simd.lanes, types.int64)
def _lanes(_builder: Any, array: _Pointer) -> Any:
    return I64(array.vector.count)


@_lowers(simd.load, _vector_of)
def _load(builder: Any, array: _Pointer, at: Any) -> Any:
    return builder.load(array.to(builder, at, array.vector), align=1)


@_lowers(simd.load_swapped, _vector_of)
def _load_swapped(builder: Any, array: _Pointer, at: Any, flips: Any) -> Any:
    def register(lanes: int, first: int, permutation: str) -> Any:
        kind = ir.VectorType(I32, lanes)
        start = builder.add(at, builder.and_(builder.xor(flips, I64(first)), I64(-lanes)))
        order = builder.xor(_broadcast(builder, kind, flips), kind(list(range(lanes))))
        loaded = builder.load(array.to(builder, start, kind), align=1)
        return _call(builder, permutation, kind, loaded, order)

    if has_feature("avx512f"):
        return register(16, 0, "llvm.x86.avx512.permvar.si.512")
    if has_feature("avx2"):
        low, high = (register(8, first, "llvm.x86.avx2.permd") for first in (0, 8))
        return _shuffle(builder, low, high, range(16))
    vector = array.vector(None)
    for lane in range(16):
        address = builder.gep(array.data, [builder.add(at, builder.xor(flips, I64(lane)))])
        vector = builder.insert_element(vector, builder.load(address), I32(lane))
    return vector


@_lowers(simd.gather, _vector_of)
def _gather(builder: Any, array: _Pointer, indices: Any) -> Any:
    vector = array.vector(None)
    for lane in map(I32, range(array.vector.count)):
        address = builder.gep(array.data, [builder.extract_element(indices, lane)])
        vector = builder.insert_element(vector, builder.load(address), lane)
    return vector


@_lowers(simd.viewed, lambda _vector, array, *_: _vector_of(array))
def _viewed(builder: Any, vector: Any, array: _Pointer) -> Any:
    return builder.bitcast(vector, array.vector)


@_lowers(simd.splat, _vector_of)
def _splat(builder: Any, array: _Pointer, value: Any) -> Any:
    return _broadcast(builder, array.vector, value)


@_lowers(simd.store, types.none)
def _store(builder: Any, array: _Pointer, at: Any, vector: Any) -> None:
    if array.lane != vector.type.element:
        vector = builder.trunc(vector, ir.VectorType(array.lane, vector.type.count))
    builder.store(vector, array.to(builder, at, vector.type), align=1)


@_lowers(simd.store_selected, types.none)
def _store_selected(builder: Any, array: _Pointer, at: Any, vector: Any, selected: Any) -> None:
    kind = vector.type
    if has_feature("avx512f"):  # compress in a register: the storing form is very slow on AMD
        mask = builder.bitcast(
            builder.trunc(selected, ir.IntType(kind.count)),
            ir.VectorType(ir.IntType(1), kind.count),
        )
        packed = _call(
            builder,
            f"llvm.x86.avx512.mask.compress.{_suffix(kind)}",
            kind,
            vector,
            kind(None),
            mask,
        )
        builder.store(packed, array.to(builder, at, kind), align=1)
    elif has_feature("avx2"):
        lanes, eight = kind.count // 2, ir.VectorType(I32, 8)
        for half in _halves(builder, vector):
            chosen = builder.and_(selected, I64(2**lanes - 1))
            row = builder.gep(
                _compaction_table(builder, lanes), [I64(0), builder.mul(chosen, I64(8))]
            )
            order = builder.load(builder.bitcast(row, ir.VectorType(I8, 8).as_pointer()), align=1)
            packed = _call(
                builder,
                "llvm.x86.avx2.permd",
                eight,
                builder.bitcast(half, eight),
                builder.zext(order, eight),
            )
            builder.store(packed, array.to(builder, at, eight), align=1)
            at, selected = (
                builder.add(at, builder.ctpop(chosen)),
                builder.lshr(selected, I64(lanes)),
            )
    else:
        for lane in range(kind.count):
            builder.store(builder.extract_element(vector, I32(lane)), builder.gep(array.data, [at]))
            at = builder.add(at, builder.and_(builder.lshr(selected, I64(lane)), I64(1)))


def _compaction_table(builder: Any, lanes: int) -> Any:
    """For each selection of lanes, the order of eight 32-bit words that brings them to the front."""
    name = f"compaction_{lanes}"
    if name not in builder.module.globals:
        dropped = ~np.arange(2**lanes)[:, None] >> np.arange(lanes).repeat(8 // lanes) & 1
        orders = np.argsort(dropped, axis=1, kind="stable").astype(np.uint8).tobytes()
        cgutils.global_constant(
            builder.module, name, cgutils.make_bytearray(orders), "linkonce_odr"
        )
    return builder.module.globals[name]


@_lowers(simd.bits, types.int64)
def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), I64)


@_lowers(simd.first_bits, types.int64)
def _first_bits(builder: Any, count: Any) -> Any:
    some = builder.not_(builder.shl(I64(-1), count))
    return builder.select(builder.icmp_signed("<", count, I64(64)), some, I64(-1))


@_lowers(simd.where, lambda _mask, chosen, *_: chosen)
def _where(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(mask, chosen, otherwise)


@_lowers(simd.total, types.int64)
def _total(builder: Any, vector: Any) -> Any:
    name = f"llvm.vector.reduce.add.{_suffix(vector.type)}"
    return builder.zext(_call(builder, name, vector.type.element, vector), I64)


@_lowers(simd.popcount, lambda value, *_: value if isinstance(value, VectorType) else types.int64)
def _popcount(builder: Any, value: Any) -> Any:
    kind = value.type
    if (
        kind == ir.VectorType(I32, 16)
        and has_feature("avx2")
        and not has_feature("avx512vpopcntdq")
    ):
        # Two multiply-adds sum a lane's byte counts; LLVM's own way takes five shuffles.
        octets = ir.VectorType(I8, 64)
        counts = _call(builder, "llvm.ctpop.v64i8", octets, builder.bitcast(value, octets))
        counts = _add_neighbours(builder, "pmaddubs.w", "pmadd.ub.sw", counts)
        return _add_neighbours(builder, "pmaddw.d", "pmadd.wd", counts)
    return _call(builder, f"llvm.ctpop.{_suffix(kind)}", kind, value)


def _add_neighbours(builder: Any, avx512: str, avx2: str, vector: Any) -> Any:
    """Half as many lanes, twice as wide, by the multiply-add instruction of these names."""

    def summed(name: str, part: Any) -> Any:
        wider = ir.VectorType(ir.IntType(2 * part.type.element.width), part.type.count // 2)
        return _call(builder, name, wider, part, part.type(1))

    if has_feature("avx512bw"):
        return summed(f"llvm.x86.avx512.{avx512}.512", vector)
    low, high = (summed(f"llvm.x86.avx2.{avx2}", half) for half in _halves(builder, vector))
    return _shuffle(builder, low, high, range(2 * low.type.count))


@_lowers(simd.lowest_bit, types.int64)
def _lowest_bit(builder: Any, value: Any) -> Any:
    return builder.cttz(value, ir.IntType(1)(1))


@_lowers(simd.add_saturating, lambda left, *_: left)
def _add_saturating(builder: Any, left: Any, right: Any) -> Any:
    return _call(builder, f"llvm.uadd.sat.{_suffix(left.type)}", left.type, left, right)


@_lowers(simd.lookup, lambda _table, nibbles, *_: nibbles)
def _lookup(builder: Any, table: _Pointer, nibbles: Any) -> Any:
    kind = nibbles.type
    entries = builder.load(table.to(builder, I64(0), ir.VectorType(I8, 16)), align=1)
    repeated = _shuffle(builder, entries, entries, [lane % 16 for lane in range(64)])
    if has_feature("avx512bw"):
        return _call(builder, "llvm.x86.avx512.pshuf.b.512", kind, repeated, nibbles)
    if has_feature("avx2"):
        pairs = zip(_halves(builder, repeated), _halves(builder, nibbles), strict=True)
        low, high = (_call(builder, "llvm.x86.avx2.pshuf.b", a.type, a, b) for a, b in pairs)
        return _shuffle(builder, low, high, range(64))
    found = kind(None)
    for entry in range(16):
        chosen = builder.icmp_unsigned("==", nibbles, kind(entry))
        found = builder.select(chosen, _shuffle(builder, entries, entries, [entry] * 64), found)
    return found


@_lowers(simd.wide_lookup, _vector_of)
def _wide_lookup(builder: Any, table: _Pointer, indices: Any) -> Any:
    if has_feature("avx512f"):
        low, high = (
            builder.load(table.to(builder, I64(at), table.vector), align=1) for at in (0, 16)
        )
        return _call(builder, "llvm.x86.avx512.vpermi2var.d.512", table.vector, low, indices, high)
    if not has_feature("avx2"):
        return _gather(builder, table, indices)
    eight = ir.VectorType(I32, 8)
    halves = []
    for some in _halves(builder, indices):
        found = eight(None)
        for first in range(0, 32, 8):
            entries = builder.load(table.to(builder, I64(first), eight), align=1)
            permuted = _call(builder, "llvm.x86.avx2.permd", eight, entries, some)
            found = builder.select(builder.icmp_signed(">=", some, eight(first)), permuted, found)
        halves.append(found)
    return _shuffle(builder, halves[0], halves[1], range(16))


@_lowers(simd.load_bytes, VectorType(16, 32, signed=True))
def _load_bytes(builder: Any, array: _Pointer, at: Any) -> Any:
    loaded = builder.load(array.to(builder, at, ir.VectorType(I8, 32)), align=1)
    return builder.zext(loaded, ir.VectorType(ir.IntType(16), 32))


def _wider(vector: VectorType) -> VectorType:
    return VectorType(2 * vector.llvm.element.width, vector.llvm.count // 2, signed=True)


def _widened(_context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector, half = args
    low, high = _halves(builder, vector)
    chosen = builder.select(builder.icmp_signed("==", half, half.type(0)), low, high)
    extend = builder.sext if signature.args[0].signed else builder.zext
    return extend(chosen, signature.return_type.llvm)


lower_builtin(simd.widened, VectorType, types.Integer)(_widened)
type_callable(simd.widened)(lambda _context: lambda vector, half: _wider(vector))


@_lowers(simd.load_sixteen_bytes, VectorType(32, 16, signed=True))
def _load_sixteen_bytes(builder: Any, array: _Pointer, at: Any) -> Any:
    loaded = builder.load(array.to(builder, at, ir.VectorType(I8, 16)), align=1)
    return builder.zext(loaded, ir.VectorType(I32, 16))


@_lowers(simd.lane_numbers, _vector_of)
def _lane_numbers(_builder: Any, array: _Pointer) -> Any:
    return array.vector(list(range(array.vector.count)))


@_lowers(simd.largest, types.int64)
def _largest(builder: Any, vector: Any) -> Any:
    name = f"llvm.vector.reduce.smax.{_suffix(vector.type)}"
    return builder.sext(_call(builder, name, vector.type.element, vector), I64)


@_lowers(simd.highest_bit, types.int64)
def _highest_bit(builder: Any, value: Any) -> Any:
    return builder.sub(I64(63), builder.ctlz(value, ir.IntType(1)(1)))
