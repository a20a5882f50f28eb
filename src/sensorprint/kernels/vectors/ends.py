"""Loads and stores that stop at the end of a row, so that its last few values need no loop of their own."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sensorprint.kernels.vectors.operations import intrinsic, pointer, shuffle
from sensorprint.kernels.vectors.wide import FLOATS, LANES

COLOUR_STEP, FLOAT_STEP = 3, 4
"""The bytes from one sample to the next, in one of three interleaved 8-bit channels and in floats."""

_BYTE, _FLOATS = ir.IntType(8), ir.VectorType(ir.FloatType(), LANES)


def _at(builder: Any, address: Any, kind: Any) -> Any:
    return builder.bitcast(address, kind.as_pointer())


def _rest(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, Any]:
    """The address of an element, and how many bytes are left in its row. Beyond the row, none are."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    *others, column = cgutils.unpack_tuple(builder, values[1])
    *lengths, width = cgutils.unpack_tuple(builder, array.shape)
    for position, length in zip(others, lengths, strict=True) if context.enable_boundscheck else ():
        cgutils.do_boundscheck(context, builder, position, length)
    count = builder.select(builder.icmp_signed("<", column, width), builder.sub(width, column), width.type(0))
    address = pointer(context, builder, kinds, values, 1, checked=False)
    return _at(builder, address, _BYTE), builder.mul(count, width.type(kinds[0].dtype.bitwidth // 8))


def _readable(builder: Any, address: Any, rest: Any, needed: Any) -> Any:
    """The `address`; or, if fewer bytes are left than `needed`, that of their copy followed by zeros."""
    room, short = cgutils.alloca_once(builder, _FLOATS), builder.icmp_signed("<", rest, needed)
    with builder.if_then(short, likely=False):
        builder.store(_FLOATS(None), room)
        cgutils.raw_memcpy(builder, room, address, rest, 1)
    return builder.select(short, _at(builder, room, _BYTE), address)


@intrinsic
def load_part(_: Any, array: Any, index: Any) -> Any:
    """LANES floats from `index` on, with zeros for any beyond the row."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, rest = _rest(context, builder, signature.args, values)
        start = _readable(builder, address, rest, rest.type(FLOAT_STEP * LANES))
        return builder.load(_at(builder, start, _FLOATS), align=1)

    return (FLOATS(array, index), build) if array.dtype == types.float32 else None


@intrinsic
def store_part(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write as many lanes of `vector` to `array`, from `index` on, as the row has room for."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, rest = _rest(context, builder, signature.args, values)
        lanes, size = values[2], rest.type(vector.lanes * vector.element.bitwidth // 8)
        with builder.if_else(builder.icmp_signed(">=", rest, size), likely=True) as (whole, short):
            with whole:
                builder.store(lanes, _at(builder, address, lanes.type), align=1)
            with short:
                cgutils.raw_memcpy(builder, address, cgutils.alloca_once_value(builder, lanes), rest, 1)

    return (types.void(array, index, vector), build) if array.dtype == vector.element else None


def _every_third(builder: Any, start: Any) -> Any:
    """Every third byte from an address on, as floats. Each run of sixteen bytes gives four."""
    runs = [
        builder.load(
            _at(builder, builder.gep(start, [cgutils.intp_t(first)]), ir.VectorType(_BYTE, 16)), align=1
        )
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
    return builder.sitofp(builder.bitcast(widened, ir.VectorType(ir.IntType(32), LANES)), _FLOATS)


def _every_byte(builder: Any, start: Any) -> Any:
    return builder.sitofp(builder.load(_at(builder, start, ir.VectorType(_BYTE, LANES)), align=1), _FLOATS)


def _sample_loader(narrow: Any, size: int) -> Any:
    """A function for kernels that gives LANES samples as floats, with zeros for any beyond the row.

    It takes an array's bytes, the index of the first, and the step. Unless that is FLOAT_STEP, `narrow` makes
    floats of `size` bytes. The choice is made as the kernel runs, so that one compilation serves both types.
    """

    @intrinsic
    def load(_: Any, array: Any, index: Any, step: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address, rest = _rest(context, builder, signature.args, values)
            floats = builder.icmp_signed("==", values[2], rest.type(FLOAT_STEP))
            needed = builder.select(floats, rest.type(FLOAT_STEP * LANES), rest.type(size))
            start, result = _readable(builder, address, rest, needed), cgutils.alloca_once(builder, _FLOATS)
            with builder.if_else(floats) as (as_floats, as_bytes):
                with as_floats:
                    builder.store(builder.load(_at(builder, start, _FLOATS), align=1), result)
                with as_bytes:
                    builder.store(narrow(builder, start), result)
            return builder.load(result)

        return (FLOATS(array, index, types.intp), build) if array.dtype == types.uint8 else None

    return load


load_channel = _sample_loader(_every_third, 3 * LANES + 4)  # Floats, or one of three uint8 channels.
load_values = _sample_loader(_every_byte, LANES)  # Floats, or int8 with a step of 1.
