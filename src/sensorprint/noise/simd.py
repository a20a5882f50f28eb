"""Vectors for kernels: eight numbers that one processor instruction handles at once.

The compiler finds such instructions by itself only in the simplest loops. These are LLVM's portable
vectors, so they run on any processor. Float vectors take `+ - * /`, with each other and with scalars.
An index is a tuple that names the first element of a run along the last axis, which must be contiguous.
With NUMBA_BOUNDSCHECK=1 every access is checked.
"""

import operator
import sys
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8

# Numba supplies an intrinsic's first argument itself, which a type checker cannot know.
intrinsic: Any = extending.intrinsic


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(f"Vector({element}, {lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


FLOATS = VectorType(types.float32, LANES)
COMPLEXES = VectorType(types.float32, 2 * LANES)  # Eight real parts, then their imaginary parts.
SHORTS = VectorType(types.int16, 2 * LANES)
INTEGERS = VectorType(types.int32, LANES)


def _shuffle(builder: Any, a: Any, b: Any, lanes: Iterable[int]) -> Any:
    """The named lanes of `a` followed by `b`."""
    chosen = list(lanes)
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen))


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: VectorType) -> Any:
    """A scalar in every lane; a vector as it is."""
    if isinstance(kind, VectorType):
        return value
    blank = ir.Constant(context.get_value_type(vector), None)
    value = context.cast(builder, value, kind, vector.element)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * vector.lanes)


def _pointer(context: Any, builder: Any, kinds: Any, values: Any, lanes: int, rows_down: int = 0) -> Any:
    """The address of `lanes` elements, from the types and the values of an array and an index."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    index[0] = builder.add(index[0], index[0].type(rows_down))
    if context.enable_boundscheck:
        shape = cgutils.unpack_tuple(builder, array.shape)
        last = builder.add(index[-1], index[-1].type(lanes - 1))
        for position, length in zip([*index, last], [*shape, shape[-1]], strict=True):
            cgutils.do_boundscheck(context, builder, position, length)
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kinds[0].dtype), lanes).as_pointer())


def _loader(vector: VectorType, *stored: Any) -> Any:
    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = builder.load(_pointer(context, builder, signature.args, values, vector.lanes), align=1)
            return (
                value
                if array.dtype == vector.element
                else builder.sext(value, context.get_value_type(vector))
            )

        return (vector(array, index), build) if array.dtype in stored else None

    return load


load = _loader(FLOATS, types.float32)
load_complex = _loader(COMPLEXES, types.float32)
load_shorts = _loader(SHORTS, types.int16, types.int8)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write all lanes of `vector` to `array`, from `index` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, signature.args, values, vector.lanes), align=1)

    return (types.void(array, index, vector), build) if array.dtype == vector.element else None


@intrinsic
def load_channel(_: Any, array: Any, index: Any) -> Any:
    """One channel of eight pixels: consecutive floats of a plane, or every third of 28 bytes, as floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if array.dtype == types.float32:
            return builder.load(_pointer(context, builder, signature.args, values, LANES), align=1)
        start = builder.bitcast(_pointer(context, builder, signature.args, values, 28), cgutils.voidptr_t)
        run = ir.VectorType(ir.IntType(8), 16).as_pointer()
        first, second = (builder.bitcast(builder.gep(start, [cgutils.intp_t(i)]), run) for i in (0, 12))
        both = _shuffle(builder, builder.load(first, align=1), builder.load(second, align=1), range(32))
        # Each wanted byte, followed by three zero bytes, is an integer already.
        lanes = [lane for byte in (0, 3, 6, 9, 16, 19, 22, 25) for lane in (byte, 32, 32, 32)]
        if sys.byteorder == "big":
            lanes = [*lanes[-3:], *lanes[:-3]]
        widened = _shuffle(builder, both, ir.Constant(both.type, None), lanes)
        return builder.sitofp(
            builder.bitcast(widened, context.get_value_type(INTEGERS)), context.get_value_type(FLOATS)
        )

    return (FLOATS(array, index), build) if array.dtype in (types.uint8, types.float32) else None


@intrinsic
def transpose(_: Any, source: Any, source_index: Any, target: Any, target_index: Any) -> Any:
    """Copy an 8×8 tile from one float32 matrix to another, rows becoming columns."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds = signature.args
        rows = [
            builder.load(_pointer(context, builder, kinds, values, LANES, i), align=1) for i in range(LANES)
        ]
        # Swap the off-diagonal blocks of side 4, then 2, then 1.
        for side in (4, 2, 1):
            for i in (i for i in range(LANES) if not i & side):
                a, b = rows[i], rows[i + side]
                lanes = [j + LANES - side if j & side else j for j in range(LANES)]
                rows[i] = _shuffle(builder, a, b, lanes)
                rows[i + side] = _shuffle(builder, a, b, [j + side for j in lanes])
        for i, row in enumerate(rows):
            builder.store(row, _pointer(context, builder, kinds[2:], values[2:], LANES, i), align=1)

    return types.void(source, source_index, target, target_index), build


def _arithmetic(symbols: Iterable[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    def result(a: Any, b: Any) -> VectorType | None:
        vectors = {kind for kind in (a, b) if not isinstance(kind, types.Float)}
        return vectors.pop() if vectors in ({FLOATS}, {COMPLEXES}) else None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, signature.return_type) for pair in pairs))

    for symbol in symbols:
        type_callable(symbol)(lambda context: result)
        for kinds in ((VectorType, VectorType), (VectorType, types.Float), (types.Float, VectorType)):
            lower_builtin(symbol, *kinds)(build)


def minimum(a: Any, b: Any) -> Any:
    """The smaller in each lane."""
    raise TypeError("Vectors exist only inside kernels.")


def maximum(a: Any, b: Any) -> Any:
    """The larger in each lane."""
    raise TypeError("Vectors exist only inside kernels.")


def up_to(a: Any, limit: Any) -> Any:
    """`a`, but zero in the lanes where it is above `limit`."""
    raise TypeError("Vectors exist only inside kernels.")


def rounded_product(a: Any, b: Any) -> Any:
    """`a * b`, never fused with an addition, so that a sum of products rounds as it does in NumPy."""
    raise TypeError("Vectors exist only inside kernels.")


_FUSE = ("contract",)
_arithmetic([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_arithmetic([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_arithmetic([operator.mul], lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_arithmetic([operator.truediv], lambda builder, a, b: builder.fdiv(a, b, flags=_FUSE))
_arithmetic([minimum], lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_arithmetic([maximum], lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_arithmetic([up_to], lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a.type(None), a))
# Numba adds its own flags to an instruction that has none.
_arithmetic([rounded_product], lambda builder, a, b: builder.fmul(a, b, flags=("nsz",)))


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """A function for kernels, of fixed types, whose instructions `emit(builder, *arguments)` writes."""

    def operation(*arguments: Any) -> Any:
        raise TypeError("Vectors exist only inside kernels.")

    def result(a: Any = None, b: Any = None, c: Any = None) -> Any:
        return signature if tuple(kind for kind in (a, b, c) if kind is not None) == signature.args else None

    type_callable(operation)(lambda context: result)
    lower_builtin(operation, *signature.args)(lambda context, builder, _, values: emit(builder, *values))
    return operation


def _lanes(signature: Any, lanes: Iterable[int]) -> Any:
    """A function for kernels that picks `lanes` from its one or two vectors."""
    return _operation(
        signature, lambda builder, a, b=None: _shuffle(builder, a, a if b is None else b, lanes)
    )


_EVEN, _ODD = range(0, 16, 2), range(1, 16, 2)
_WOVEN = [lane + half for lane in range(8) for half in (0, 8)]

evens = _lanes(FLOATS(FLOATS, FLOATS), _EVEN)  # a0 a2 a4 a6 b0 b2 b4 b6
odds = _lanes(FLOATS(FLOATS, FLOATS), _ODD)  # a1 a3 a5 a7 b1 b3 b5 b7
weave = _lanes(COMPLEXES(FLOATS, FLOATS), _WOVEN)  # a0 b0 a1 b1 ... a7 b7
join = _lanes(COMPLEXES(FLOATS, FLOATS), range(16))  # a + ib
real = _lanes(FLOATS(COMPLEXES), range(8))
imaginary = _lanes(FLOATS(COMPLEXES), range(8, 16))
middle = _lanes(FLOATS(FLOATS, FLOATS), range(4, 12))  # a4 a5 a6 a7 b0 b1 b2 b3
# For b = a moved on by four lanes, these give a moved on by one, two and three.
slide1, slide2, slide3 = (
    _lanes(FLOATS(FLOATS, FLOATS), [j + step + (4 if j % 4 + step > 3 else 0) for j in range(8)])
    for step in (1, 2, 3)
)


def _times_i(builder: Any, z: Any) -> Any:
    negated = builder.fneg(_shuffle(builder, z, z, range(8, 16)))
    return _shuffle(builder, negated, _shuffle(builder, z, z, range(8)), range(16))


def _root(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v8f32"), [a])


def _add_products(builder: Any, sums: Any, a: Any, b: Any) -> Any:
    # LLVM turns this pattern into one instruction (pmaddwd on x86) and an addition.
    wide = ir.VectorType(ir.IntType(32), 2 * LANES)
    products = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    even, odd = (_shuffle(builder, products, products, lanes) for lanes in (_EVEN, _ODD))
    return builder.add(sums, builder.add(even, odd))


def _total(builder: Any, sums: Any) -> Any:
    kind = ir.FunctionType(ir.IntType(32), [sums.type])
    add = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.add.v8i32")
    return builder.call(add, [sums])


times_i = _operation(COMPLEXES(COMPLEXES), _times_i)
root = _operation(FLOATS(FLOATS), _root)
zero = _operation(FLOATS(), lambda builder: ir.Constant(ir.VectorType(ir.FloatType(), LANES), None))
no_sums = _operation(INTEGERS(), lambda builder: ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))
add_products = _operation(INTEGERS(INTEGERS, SHORTS, SHORTS), _add_products)  # Two products to each lane.
total = _operation(types.int32(INTEGERS), _total)
