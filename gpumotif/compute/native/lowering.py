"""The LLVM instructions behind `simd`. All that depends on the processor is in this file."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from gpumotif.compute.native import simd
from gpumotif.compute.native.target import has_feature
from gpumotif.compute.native.vector_types import (
    I8,
    I32,
    I64,
    Pointer,
    VectorType,
    broadcast,
    call,
    lowers,
    shuffle,
    split_in_halves,
    suffix,
    vector_of,
)


@lowers(simd.lanes, types.int64)
def _lanes(_builder: Any, array: Pointer) -> Any:
    return I64(array.vector.count)


@lowers(simd.load, vector_of)
def _load(builder: Any, array: Pointer, at: Any) -> Any:
    return builder.load(array.to(builder, at, array.vector), align=1)


@lowers(simd.load_swapped, vector_of)
def _load_swapped(builder: Any, array: Pointer, at: Any, flips: Any) -> Any:
    def register(lanes: int, first: int, permutation: str) -> Any:
        kind = ir.VectorType(I32, lanes)
        start = builder.add(at, builder.and_(builder.xor(flips, I64(first)), I64(-lanes)))
        order = builder.xor(broadcast(builder, kind, flips), kind(list(range(lanes))))
        loaded = builder.load(array.to(builder, start, kind), align=1)
        return call(builder, permutation, kind, loaded, order)

    if has_feature("avx512f"):
        return register(16, 0, "llvm.x86.avx512.permvar.si.512")
    if has_feature("avx2"):
        low, high = (register(8, first, "llvm.x86.avx2.permd") for first in (0, 8))
        return shuffle(builder, low, high, range(16))
    vector = array.vector(None)
    for lane in range(16):
        address = builder.gep(array.data, [builder.add(at, builder.xor(flips, I64(lane)))])
        vector = builder.insert_element(vector, builder.load(address), I32(lane))
    return vector


@lowers(simd.gather, vector_of)
def _gather(builder: Any, array: Pointer, indices: Any) -> Any:
    vector = array.vector(None)
    for lane in map(I32, range(array.vector.count)):
        address = builder.gep(array.data, [builder.extract_element(indices, lane)])
        vector = builder.insert_element(vector, builder.load(address), lane)
    return vector


@lowers(simd.viewed, lambda _vector, array, *_: vector_of(array))
def _viewed(builder: Any, vector: Any, array: Pointer) -> Any:
    return builder.bitcast(vector, array.vector)


@lowers(simd.splat, vector_of)
def _splat(builder: Any, array: Pointer, value: Any) -> Any:
    return broadcast(builder, array.vector, value)


@lowers(simd.store, types.none)
def _store(builder: Any, array: Pointer, at: Any, vector: Any) -> None:
    if array.lane != vector.type.element:
        vector = builder.trunc(vector, ir.VectorType(array.lane, vector.type.count))
    builder.store(vector, array.to(builder, at, vector.type), align=1)


@lowers(simd.store_selected, types.none)
def _store_selected(builder: Any, array: Pointer, at: Any, vector: Any, selected: Any) -> None:
    kind = vector.type
    if has_feature("avx512f"):  # compress in a register: the storing form is very slow on AMD
        mask = builder.bitcast(
            builder.trunc(selected, ir.IntType(kind.count)),
            ir.VectorType(ir.IntType(1), kind.count),
        )
        packed = call(
            builder,
            f"llvm.x86.avx512.mask.compress.{suffix(kind)}",
            kind,
            vector,
            kind(None),
            mask,
        )
        builder.store(packed, array.to(builder, at, kind), align=1)
    elif has_feature("avx2"):
        lanes, eight = kind.count // 2, ir.VectorType(I32, 8)
        for half in split_in_halves(builder, vector):
            chosen = builder.and_(selected, I64(2**lanes - 1))
            row = builder.gep(
                _compaction_table(builder, lanes), [I64(0), builder.mul(chosen, I64(8))]
            )
            order = builder.load(builder.bitcast(row, ir.VectorType(I8, 8).as_pointer()), align=1)
            packed = call(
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


@lowers(simd.bits, types.int64)
def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), I64)


@lowers(simd.first_bits, types.int64)
def _first_bits(builder: Any, count: Any) -> Any:
    some = builder.not_(builder.shl(I64(-1), count))
    return builder.select(builder.icmp_signed("<", count, I64(64)), some, I64(-1))


@lowers(simd.where, lambda _mask, chosen, *_: chosen)
def _where(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(mask, chosen, otherwise)


@lowers(simd.total, types.int64)
def _total(builder: Any, vector: Any) -> Any:
    name = f"llvm.vector.reduce.add.{suffix(vector.type)}"
    return builder.zext(call(builder, name, vector.type.element, vector), I64)


@lowers(simd.popcount, lambda value, *_: value if isinstance(value, VectorType) else types.int64)
def _popcount(builder: Any, value: Any) -> Any:
    kind = value.type
    if (
        kind == ir.VectorType(I32, 16)
        and has_feature("avx2")
        and not has_feature("avx512vpopcntdq")
    ):
        # Two multiply-adds sum a lane's byte counts; LLVM's own way takes five shuffles.
        octets = ir.VectorType(I8, 64)
        counts = call(builder, "llvm.ctpop.v64i8", octets, builder.bitcast(value, octets))
        counts = _add_neighbours(builder, "pmaddubs.w", "pmadd.ub.sw", counts)
        return _add_neighbours(builder, "pmaddw.d", "pmadd.wd", counts)
    return call(builder, f"llvm.ctpop.{suffix(kind)}", kind, value)


def _add_neighbours(builder: Any, avx512: str, avx2: str, vector: Any) -> Any:
    """Half as many lanes, twice as wide, by the multiply-add instruction of these names."""

    def summed(name: str, part: Any) -> Any:
        wider = ir.VectorType(ir.IntType(2 * part.type.element.width), part.type.count // 2)
        return call(builder, name, wider, part, part.type(1))

    if has_feature("avx512bw"):
        return summed(f"llvm.x86.avx512.{avx512}.512", vector)
    low, high = (summed(f"llvm.x86.avx2.{avx2}", half) for half in split_in_halves(builder, vector))
    return shuffle(builder, low, high, range(2 * low.type.count))


@lowers(simd.lowest_bit, types.int64)
def _lowest_bit(builder: Any, value: Any) -> Any:
    return builder.cttz(value, ir.IntType(1)(1))


@lowers(simd.add_saturating, lambda left, *_: left)
def _add_saturating(builder: Any, left: Any, right: Any) -> Any:
    return call(builder, f"llvm.uadd.sat.{suffix(left.type)}", left.type, left, right)


@lowers(simd.lookup, lambda _table, nibbles, *_: nibbles)
def _lookup(builder: Any, table: Pointer, nibbles: Any) -> Any:
    kind = nibbles.type
    entries = builder.load(table.to(builder, I64(0), ir.VectorType(I8, 16)), align=1)
    repeated = shuffle(builder, entries, entries, [lane % 16 for lane in range(64)])
    if has_feature("avx512bw"):
        return call(builder, "llvm.x86.avx512.pshuf.b.512", kind, repeated, nibbles)
    if has_feature("avx2"):
        pairs = zip(
            split_in_halves(builder, repeated), split_in_halves(builder, nibbles), strict=True
        )
        low, high = (call(builder, "llvm.x86.avx2.pshuf.b", a.type, a, b) for a, b in pairs)
        return shuffle(builder, low, high, range(64))
    found = kind(None)
    for entry in range(16):
        chosen = builder.icmp_unsigned("==", nibbles, kind(entry))
        found = builder.select(chosen, shuffle(builder, entries, entries, [entry] * 64), found)
    return found


@lowers(simd.wide_lookup, vector_of)
def _wide_lookup(builder: Any, table: Pointer, indices: Any) -> Any:
    if has_feature("avx512f"):
        low, high = (
            builder.load(table.to(builder, I64(at), table.vector), align=1) for at in (0, 16)
        )
        return call(builder, "llvm.x86.avx512.vpermi2var.d.512", table.vector, low, indices, high)
    if not has_feature("avx2"):
        return _gather(builder, table, indices)
    eight = ir.VectorType(I32, 8)
    halves = []
    for some in split_in_halves(builder, indices):
        found = eight(None)
        for first in range(0, 32, 8):
            entries = builder.load(table.to(builder, I64(first), eight), align=1)
            permuted = call(builder, "llvm.x86.avx2.permd", eight, entries, some)
            found = builder.select(builder.icmp_signed(">=", some, eight(first)), permuted, found)
        halves.append(found)
    return shuffle(builder, halves[0], halves[1], range(16))


@lowers(simd.load_bytes, VectorType(16, 32, signed=True))
def _load_bytes(builder: Any, array: Pointer, at: Any) -> Any:
    loaded = builder.load(array.to(builder, at, ir.VectorType(I8, 32)), align=1)
    return builder.zext(loaded, ir.VectorType(ir.IntType(16), 32))


def _wider(vector: VectorType) -> VectorType:
    return VectorType(2 * vector.llvm.element.width, vector.llvm.count // 2, signed=True)


def _widened(_context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector, half = args
    low, high = split_in_halves(builder, vector)
    chosen = builder.select(builder.icmp_signed("==", half, half.type(0)), low, high)
    extend = builder.sext if signature.args[0].signed else builder.zext
    return extend(chosen, signature.return_type.llvm)


lower_builtin(simd.widened, VectorType, types.Integer)(_widened)
type_callable(simd.widened)(lambda _context: lambda vector, half: _wider(vector))


@lowers(simd.load_sixteen_bytes, VectorType(32, 16, signed=True))
def _load_sixteen_bytes(builder: Any, array: Pointer, at: Any) -> Any:
    loaded = builder.load(array.to(builder, at, ir.VectorType(I8, 16)), align=1)
    return builder.zext(loaded, ir.VectorType(I32, 16))


@lowers(simd.lane_numbers, vector_of)
def _lane_numbers(_builder: Any, array: Pointer) -> Any:
    return array.vector(list(range(array.vector.count)))


@lowers(simd.largest, types.int64)
def _largest(builder: Any, vector: Any) -> Any:
    name = f"llvm.vector.reduce.smax.{suffix(vector.type)}"
    return builder.sext(call(builder, name, vector.type.element, vector), I64)


@lowers(simd.highest_bit, types.int64)
def _highest_bit(builder: Any, value: Any) -> Any:
    return builder.sub(I64(63), builder.ctlz(value, ir.IntType(1)(1)))
