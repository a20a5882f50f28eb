"""Vectors of eight lanes on every processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sensorprint.kernels.compiler.operations import (
    VectorType,
    has_feature,
    interleaving,
    intrinsic,
    loader,
    operation,
    picker,
    pointer,
    shuffle,
    zeros,
)
from sensorprint.kernels.simd import LANES, ZERO_CODE

FLOATS = VectorType(types.float32, LANES)
COMPLEXES = VectorType(types.float32, 2 * LANES)  # Eight real parts, then their imaginary parts.
SHORTS = VectorType(types.int16, 2 * LANES)
INTEGERS = VectorType(types.int32, LANES)
BYTES = VectorType(types.int8, 4 * LANES)


load = loader(FLOATS)
load_complex = loader(COMPLEXES)
load_bytes = loader(BYTES)


@intrinsic
def transpose(_: Any, source: Any, source_index: Any, target: Any, target_index: Any) -> Any:
    """Copy an 8×8 tile from one float32 matrix to another, rows becoming columns."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds = signature.args
        rows = [
            builder.load(pointer(context, builder, kinds, values, LANES, i), align=1) for i in range(LANES)
        ]
        # Swap the off-diagonal blocks of side 4, then 2, then 1.
        for side in (4, 2, 1):
            for i in (i for i in range(LANES) if not i & side):
                a, b = rows[i], rows[i + side]
                lanes = [j + LANES - side if j & side else j for j in range(LANES)]
                rows[i] = shuffle(builder, a, b, lanes)
                rows[i + side] = shuffle(builder, a, b, [j + side for j in lanes])
        for i, row in enumerate(rows):
            builder.store(row, pointer(context, builder, kinds[2:], values[2:], LANES, i), align=1)

    return types.void(source, source_index, target, target_index), build


evens, odds, weave = interleaving(FLOATS)
join = picker(COMPLEXES(FLOATS, FLOATS), range(16))  # a + ib
real = picker(FLOATS(COMPLEXES), range(8))
imaginary = picker(FLOATS(COMPLEXES), range(8, 16))
# The first and the last lane are their own neighbours.
beside_left = picker(FLOATS(FLOATS), [0, *range(7)])
beside_right = picker(FLOATS(FLOATS), [*range(1, 8), 7])


def _times_i(builder: Any, z: Any) -> Any:
    negated = builder.fneg(shuffle(builder, z, z, range(8, 16)))
    return shuffle(builder, negated, shuffle(builder, z, z, range(8)), range(16))


def _root(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v8f32"), [a])


def _alternate(builder: Any, vector: Any) -> list[Any]:
    """The even lanes, and the odd ones."""
    return [shuffle(builder, vector, vector, range(first, vector.type.count, 2)) for first in (0, 1)]


def _add_products(builder: Any, sums: Any, codes: Any, values: Any) -> Any:
    if has_feature("avx2"):
        kind = ir.FunctionType(sums.type, [codes.type, values.type])
        multiply = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.pmadd.ub.sw")
        return builder.add(sums, builder.call(multiply, [codes, values]))
    for some, others in zip(_alternate(builder, codes), _alternate(builder, values), strict=True):
        sums = builder.add(sums, builder.mul(builder.zext(some, sums.type), builder.sext(others, sums.type)))
    return sums


def _add_shorts(builder: Any, sums: Any, shorts: Any) -> Any:
    wide = builder.sext(shorts, ir.VectorType(ir.IntType(32), 2 * LANES))
    return builder.add(sums, builder.add(*_alternate(builder, wide)))


def _bytes(value: int) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(8), BYTES.lanes), [value] * BYTES.lanes)


def _joined(builder: Any, low: Any, high: Any) -> Any:
    low, high = (builder.add(values, _bytes(ZERO_CODE)) for values in (low, high))
    return builder.or_(low, builder.shl(high, _bytes(4)))


def _total(builder: Any, sums: Any) -> Any:
    kind = ir.FunctionType(ir.IntType(32), [sums.type])
    add = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.add.v8i32")
    return builder.call(add, [sums])


times_i = operation(COMPLEXES(COMPLEXES), _times_i)
root = operation(FLOATS(FLOATS), _root)
zero, no_shorts, no_sums = zeros(FLOATS), zeros(SHORTS), zeros(INTEGERS)
low_nibbles = operation(BYTES(BYTES), lambda builder, packed: builder.and_(packed, _bytes(15)))
high_nibbles = operation(BYTES(BYTES), lambda builder, packed: builder.lshr(packed, _bytes(4)))
decoded = operation(BYTES(BYTES), lambda builder, codes: builder.sub(codes, _bytes(ZERO_CODE)))
joined = operation(BYTES(BYTES, BYTES), _joined)
# Unsigned codes times signed values, two products to each lane.
add_products = operation(SHORTS(SHORTS, BYTES, BYTES), _add_products)
add_shorts = operation(INTEGERS(INTEGERS, SHORTS), _add_shorts)
total = operation(types.int32(INTEGERS), _total)
