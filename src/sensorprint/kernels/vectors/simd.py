"""Vectors of eight lanes on every processor, for kernels whose tiles or order of sums depend on that."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sensorprint.kernels.vectors.operations import (
    VectorType,
    interleaving,
    intrinsic,
    loader,
    operation,
    picker,
    pointer,
    shuffle,
    zeros,
)

LANES = 8

FLOATS = VectorType(types.float32, LANES)
COMPLEXES = VectorType(types.float32, 2 * LANES)  # Eight real parts, then their imaginary parts.
SHORTS = VectorType(types.int16, 2 * LANES)
INTEGERS = VectorType(types.int32, LANES)


load = loader(FLOATS, types.float32)
load_complex = loader(COMPLEXES, types.float32)
load_shorts = loader(SHORTS, types.int16, types.int8)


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


def _times_i(builder: Any, z: Any) -> Any:
    negated = builder.fneg(shuffle(builder, z, z, range(8, 16)))
    return shuffle(builder, negated, shuffle(builder, z, z, range(8)), range(16))


def _root(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v8f32"), [a])


def _add_products(builder: Any, sums: Any, a: Any, b: Any) -> Any:
    # LLVM turns this pattern into one instruction (pmaddwd on x86) and an addition.
    wide = ir.VectorType(ir.IntType(32), 2 * LANES)
    products = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    even, odd = (shuffle(builder, products, products, range(first, 2 * LANES, 2)) for first in (0, 1))
    return builder.add(sums, builder.add(even, odd))


def _total(builder: Any, sums: Any) -> Any:
    kind = ir.FunctionType(ir.IntType(32), [sums.type])
    add = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.add.v8i32")
    return builder.call(add, [sums])


times_i = operation(COMPLEXES(COMPLEXES), _times_i)
root = operation(FLOATS(FLOATS), _root)
zero, no_sums = zeros(FLOATS), zeros(INTEGERS)
add_products = operation(INTEGERS(INTEGERS, SHORTS, SHORTS), _add_products)  # Two products to each lane.
total = operation(types.int32(INTEGERS), _total)
