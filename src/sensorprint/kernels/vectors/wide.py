"""Float vectors as long as the processor's own: sixteen lanes with AVX-512, and otherwise eight.

A kernel that treats every column alike gives the same results at either length. A `total` rounds otherwise.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types

from sensorprint.kernels.vectors.operations import (
    VectorType,
    call,
    features,
    interleaving,
    loader,
    operation,
    picker,
    zeros,
)

LANES = 16 if "avx512bw" in features() else 8
FLOATS = VectorType(types.float32, LANES)

load = loader(FLOATS)
zero = zeros(FLOATS)
evens, odds, weave = interleaving(FLOATS)


def _rounded(builder: Any, a: Any) -> Any:
    return call(builder, f"llvm.rint.v{LANES}f32", a.type, a)


def _total(builder: Any, a: Any) -> Any:
    lane = a.type.element
    return call(builder, f"llvm.vector.reduce.fadd.v{LANES}f32", lane, lane(0), a, fastmath=("reassoc",))


rounded, total = operation(FLOATS(FLOATS), _rounded), operation(types.float32(FLOATS), _total)
as_bytes = operation(
    VectorType(types.int8, LANES)(FLOATS),
    lambda builder, a: builder.fptosi(a, ir.VectorType(ir.IntType(8), LANES)),
)

SHORTS = VectorType(types.int16, 2 * LANES)
load_shorts, no_shorts = loader(SHORTS), zeros(SHORTS)
added = operation(SHORTS(SHORTS, SHORTS), lambda builder, a, b: builder.add(a, b))
higher = operation(
    SHORTS(SHORTS, SHORTS), lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b)
)

_PAIR = FLOATS(FLOATS, FLOATS)
# For b following a in a row, these give a moved on by four lanes, and b moved back by four.
forward4 = picker(_PAIR, range(4, LANES + 4))
back4 = picker(_PAIR, range(LANES - 4, 2 * LANES - 4))


def _slider(step: int) -> Any:
    if LANES != 8 or "avx2" not in features():
        return picker(_PAIR, [j + step + (LANES - 4 if j % 4 + step > 3 else 0) for j in range(LANES)])
    # LLVM would take two instructions, since it keeps this one for integers.
    binding.initialize_native_asmparser()
    code = f"vpalignr $${4 * step}, $1, $2, $0"

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.asm(
            ir.FunctionType(a.type, [a.type, b.type]), code, "=x,x,x", [a, b], side_effect=False
        )

    return operation(_PAIR, emit)


# For b = a moved on by four lanes, these give a moved on by one, two and three.
slide1, slide2, slide3 = map(_slider, (1, 2, 3))
