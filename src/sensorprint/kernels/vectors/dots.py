"""Sums of unsigned 4-bit codes times signed bytes. They are exact, so alike on every processor.

VNNI instructions add four products straight to a 32-bit lane. Without them, *partial* sums have 16 bits, and
must be `carried` into the whole ones before they overflow.
"""

from typing import Any

from llvmlite import ir
from numba import types

from sensorprint.kernels.vectors.operations import (
    VectorType,
    call,
    features,
    loader,
    operation,
    picker,
    shuffle,
    zeros,
)
from sensorprint.kernels.vectors.simd import BYTES as HALF_RUN
from sensorprint.kernels.vectors.simd import nibbles

WIDTH = 64 if "avx512vnni" in features() else 32
_VNNI = WIDTH == 64 or "avxvnni" in features()
BYTES = VectorType(types.int8, WIDTH)
SUMS = VectorType(types.int32, WIDTH // 4)
PARTIAL = SUMS if _VNNI else VectorType(types.int16, WIDTH // 2)


def _alternate(builder: Any, vector: Any) -> list[Any]:
    """The even lanes, and the odd ones."""
    return [shuffle(builder, vector, vector, range(first, vector.type.count, 2)) for first in (0, 1)]


def _add_products(builder: Any, sums: Any, codes: Any, values: Any) -> Any:
    if _VNNI:
        quads = (builder.bitcast(each, sums.type) for each in (codes, values))
        return call(builder, f"llvm.x86.avx512.vpdpbusd.{8 * WIDTH}", sums.type, sums, *quads)
    if "avx2" in features():
        added = builder.add(sums, call(builder, "llvm.x86.avx2.pmadd.ub.sw", sums.type, codes, values))
        # No instruction, but LLVM cannot reorder the additions across it, which would spill the registers.
        return builder.asm(ir.FunctionType(sums.type, [sums.type]), "", "=x,0", [added], side_effect=False)
    for some, others in zip(_alternate(builder, codes), _alternate(builder, values), strict=True):
        sums = builder.add(sums, builder.mul(builder.zext(some, sums.type), builder.sext(others, sums.type)))
    return sums


def _partial(builder: Any, sums: Any) -> Any:
    return sums if _VNNI else ir.Constant(ir.VectorType(ir.IntType(16), PARTIAL.lanes), None)


def _carried(builder: Any, sums: Any, partial: Any) -> Any:
    if _VNNI:
        return partial
    if "avx2" in features():
        ones = ir.Constant(partial.type, [1] * PARTIAL.lanes)
        return builder.add(sums, call(builder, "llvm.x86.avx2.pmadd.wd", sums.type, partial, ones))
    wide = builder.sext(partial, ir.VectorType(ir.IntType(32), PARTIAL.lanes))
    return builder.add(sums, builder.add(*_alternate(builder, wide)))


def _total(builder: Any, sums: Any) -> Any:
    return call(builder, f"llvm.vector.reduce.add.v{SUMS.lanes}i32", ir.IntType(32), sums)


load = loader(BYTES)
# As many of two runs of 32 bytes as fill a vector.
filled = picker(BYTES(HALF_RUN, HALF_RUN), range(WIDTH))
low_nibbles, high_nibbles = nibbles(BYTES)
no_sums = zeros(SUMS)
partial = operation(PARTIAL(SUMS), _partial)
add_products = operation(PARTIAL(PARTIAL, BYTES, BYTES), _add_products)
carried = operation(SUMS(SUMS, PARTIAL), _carried)
total = operation(types.int32(SUMS), _total)
