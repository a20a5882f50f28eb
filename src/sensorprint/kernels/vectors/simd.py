"""Vectors of eight lanes on every processor."""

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
ZERO_CODE = 8
"""The 4-bit code for 0."""

FLOATS = VectorType(types.float32, LANES)
COMPLEXES = VectorType(types.float32, 2 * LANES)  # Eight real parts, then their imaginary parts.
BYTES = VectorType(types.int8, 4 * LANES)


load = loader(FLOATS)
load_complex = loader(COMPLEXES)
load_bytes = loader(BYTES)


def _transposed(builder: Any, given: list[Any]) -> list[Any]:
    rows = list(given)
    # Swap the off-diagonal blocks of side 4, then 2, then 1.
    for side in (4, 2, 1):
        for i in (i for i in range(LANES) if not i & side):
            a, b = rows[i], rows[i + side]
            lanes = [j + LANES - side if j & side else j for j in range(LANES)]
            rows[i] = shuffle(builder, a, b, lanes)
            rows[i + side] = shuffle(builder, a, b, [j + side for j in lanes])
    return rows


@intrinsic
def transpose(_: Any, source: Any, source_index: Any, target: Any, target_index: Any) -> Any:
    """Copy an 8×8 tile from one float32 matrix to another, rows becoming columns."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds = signature.args
        rows = [
            builder.load(pointer(context, builder, kinds, values, LANES, i), align=1) for i in range(LANES)
        ]
        for i, row in enumerate(_transposed(builder, rows)):
            builder.store(row, pointer(context, builder, kinds[2:], values[2:], LANES, i), align=1)

    return types.void(source, source_index, target, target_index), build


@intrinsic
def transposed(_: Any, tile: Any) -> Any:
    """The same for a tuple of eight vectors."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_tuple(
            builder, tile, _transposed(builder, cgutils.unpack_tuple(builder, values[0]))
        )

    return (tile(tile), build) if tile == types.UniTuple(FLOATS, LANES) else None


evens, odds, weave = interleaving(FLOATS)
# As `evens` and `odds` within each half of the vectors, which takes one instruction; then whole halves.
near_evens = picker(FLOATS(FLOATS, FLOATS), [0, 2, 8, 10, 4, 6, 12, 14])
near_odds = picker(FLOATS(FLOATS, FLOATS), [1, 3, 9, 11, 5, 7, 13, 15])
low_halves = picker(FLOATS(FLOATS, FLOATS), [*range(4), *range(8, 12)])
high_halves = picker(FLOATS(FLOATS, FLOATS), [*range(4, 8), *range(12, 16)])
join = picker(COMPLEXES(FLOATS, FLOATS), range(16))  # a + ib
real = picker(FLOATS(COMPLEXES), range(8))
imaginary = picker(FLOATS(COMPLEXES), range(8, 16))
# The first and the last lane are their own neighbours.
beside_left = picker(FLOATS(FLOATS), [0, *range(7)])
beside_right = picker(FLOATS(FLOATS), [*range(1, 8), 7])


def _times_i(builder: Any, z: Any) -> Any:
    negated = builder.fneg(shuffle(builder, z, z, range(8, 16)))
    return shuffle(builder, negated, shuffle(builder, z, z, range(8)), range(16))


def _bytes(value: int, lanes: int = BYTES.lanes) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(8), lanes), [value] * lanes)


def _joined(builder: Any, low: Any, high: Any) -> Any:
    low, high = (builder.add(values, _bytes(ZERO_CODE)) for values in (low, high))
    return builder.or_(low, builder.shl(high, _bytes(4)))


def nibbles(vector: VectorType) -> tuple[Any, Any]:
    """Two functions of a vector of bytes: the low half of each byte, and the high half."""
    return (
        operation(vector(vector), lambda builder, packed: builder.and_(packed, _bytes(15, vector.lanes))),
        operation(vector(vector), lambda builder, packed: builder.lshr(packed, _bytes(4, vector.lanes))),
    )


times_i = operation(COMPLEXES(COMPLEXES), _times_i)
zero = zeros(FLOATS)
low_nibbles, high_nibbles = nibbles(BYTES)
decoded = operation(BYTES(BYTES), lambda builder, codes: builder.sub(codes, _bytes(ZERO_CODE)))
joined = operation(BYTES(BYTES, BYTES), _joined)
