"""Float vectors as long as the processor's own: sixteen lanes with AVX-512, and otherwise eight.

They suit kernels that treat every column alike, since their results then do not depend on the length.
"""

import sys
from typing import Any

from llvmlite import binding, ir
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
from sensorprint.kernels.wide import MOST_LANES

LANES = MOST_LANES if has_feature("avx512bw") else 8
FLOATS = VectorType(types.float32, LANES)

load = loader(FLOATS)
zero = zeros(FLOATS)
evens, odds, weave = interleaving(FLOATS)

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
    if LANES != 8 or not has_feature("avx2"):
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


def _every_third(builder: Any, start: Any) -> Any:
    """Every third byte from an address on, as floats. Each run of sixteen bytes gives four."""
    run = ir.VectorType(ir.IntType(8), 16).as_pointer()
    runs = [
        builder.load(builder.bitcast(builder.gep(start, [cgutils.intp_t(first)]), run), align=1)
        for first in range(0, 3 * LANES, 12)
    ]
    while len(runs) > 1:
        pairs = zip(runs[::2], runs[1::2], strict=True)
        runs = [shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    # Each wanted byte, followed by three zero bytes, is an integer already.
    lanes = [lane for j in range(LANES) for lane in (16 * (j // 4) + 3 * (j % 4), *[4 * LANES] * 3)]
    if sys.byteorder == "big":
        lanes = [*lanes[-3:], *lanes[:-3]]
    widened = shuffle(builder, runs[0], ir.Constant(runs[0].type, None), lanes)
    integers = builder.bitcast(widened, ir.VectorType(ir.IntType(32), LANES))
    return builder.sitofp(integers, ir.VectorType(ir.FloatType(), LANES))


@intrinsic
def load_channel(_: Any, array: Any, index: Any) -> Any:
    """One channel of LANES pixels: consecutive floats of a plane, or every third byte, as floats.

    Bytes are read up to two pixels beyond the last.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if array.dtype == types.float32:
            return builder.load(pointer(context, builder, signature.args, values, LANES), align=1)
        start = pointer(context, builder, signature.args, values, 3 * LANES + 4)
        return _every_third(builder, builder.bitcast(start, cgutils.voidptr_t))

    return (FLOATS(array, index), build) if array.dtype in (types.uint8, types.float32) else None
