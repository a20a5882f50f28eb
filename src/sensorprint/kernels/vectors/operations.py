"""What vectors of any length can do.

Float vectors take `+ - * /`, with each other and with scalars.
An index is a tuple that names the first element of a run along the last axis, which must be contiguous.
With NUMBA_BOUNDSCHECK=1 every access is checked.
"""

import operator
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

# Numba supplies an intrinsic's first argument itself, which a type checker cannot know.
intrinsic: Any = extending.intrinsic


def features() -> list[str]:
    """The processor's features that Numba compiles for. It leaves out AVX on some, or when told to."""
    settings: Any = config
    if settings.CPU_FEATURES is not None:
        return [name[1:] for name in settings.CPU_FEATURES.split(",") if name.startswith("+")]
    # LLVM cannot tell them on every system.
    with suppress(RuntimeError):
        present = (name for name, has in binding.get_host_cpu_features().items() if has)
        return sorted(name for name in present if settings.ENABLE_AVX or not name.startswith("avx"))
    return []


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(f"Vector({element}, {lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def shuffle(builder: Any, a: Any, b: Any, lanes: Iterable[int]) -> Any:
    """The named lanes of `a` followed by `b`."""
    chosen = list(lanes)
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen))


def call(builder: Any, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
    """Call one of LLVM's built-in functions, whose `result` has this type."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments, **options)


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: VectorType) -> Any:
    """A scalar in every lane; a vector as it is."""
    if isinstance(kind, VectorType):
        return value
    blank = ir.Constant(context.get_value_type(vector), None)
    value = context.cast(builder, value, kind, vector.element)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return shuffle(builder, first, first, [0] * vector.lanes)


def pointer(
    context: Any,
    builder: Any,
    kinds: Any,
    values: Any,
    lanes: int,
    rows_down: int = 0,
    *,
    checked: bool = True,
) -> Any:
    """The address of `lanes` elements, from the types and the values of an array and an index."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    index[0] = builder.add(index[0], index[0].type(rows_down))
    if checked and context.enable_boundscheck:
        shape = cgutils.unpack_tuple(builder, array.shape)
        last = builder.add(index[-1], index[-1].type(lanes - 1))
        for position, length in zip([*index, last], [*shape, shape[-1]], strict=True):
            cgutils.do_boundscheck(context, builder, position, length)
    if kinds[0].layout == "C":
        first = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    else:
        row = cgutils.get_item_pointer(context, builder, kinds[0], array, [*index[:-1], index[-1].type(0)])
        first = builder.gep(row, index[-1:])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kinds[0].dtype), lanes).as_pointer())


def loader(vector: VectorType) -> Any:
    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(pointer(context, builder, signature.args, values, vector.lanes), align=1)

        return (vector(array, index), build) if array.dtype == vector.element else None

    return load


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write all lanes of `vector` to `array`, from `index` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], pointer(context, builder, signature.args, values, vector.lanes), align=1)

    return (types.void(array, index, vector), build) if array.dtype == vector.element else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring an element into the cache, without waiting. Beyond the array this does no harm."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        element = pointer(context, builder, signature.args, values, 1, checked=False)
        address = builder.bitcast(element, cgutils.voidptr_t)
        # To be read, kept in every level of the cache, and data.
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *map(cgutils.int32_t, (0, 3, 1)))

    return types.void(array, index), build


def _arithmetic(symbols: Iterable[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    def result(a: Any, b: Any) -> VectorType | None:
        vectors = {kind for kind in (a, b) if not isinstance(kind, types.Float)}
        vector = vectors.pop() if len(vectors) == 1 else None
        return vector if isinstance(vector, VectorType) and vector.element == types.float32 else None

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


def operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """A function for kernels, of fixed types, whose instructions `emit(builder, *arguments)` writes."""

    def function(*arguments: Any) -> Any:
        raise TypeError("Vectors exist only inside kernels.")

    def result(a: Any = None, b: Any = None, c: Any = None) -> Any:
        return signature if tuple(kind for kind in (a, b, c) if kind is not None) == signature.args else None

    type_callable(function)(lambda context: result)
    lower_builtin(function, *signature.args)(lambda context, builder, _, values: emit(builder, *values))
    return function


def picker(signature: Any, lanes: Iterable[int]) -> Any:
    """A function for kernels that picks `lanes` from its one or two vectors."""
    return operation(signature, lambda builder, a, b=None: shuffle(builder, a, a if b is None else b, lanes))


def zeros(vector: VectorType) -> Any:
    """A function for kernels that gives a vector of zeros."""
    element = ir.FloatType() if vector.element == types.float32 else ir.IntType(vector.element.bitwidth)
    kind = ir.VectorType(element, vector.lanes)
    return operation(vector(), lambda builder: ir.Constant(kind, None))


def interleaving(vector: VectorType) -> tuple[Any, Any, Any]:
    """Three functions of two vectors: a0 a2 … b0 b2 …, then a1 a3 … b1 b3 …, and a0 b0 a1 b1 …"""
    lanes = vector.lanes
    evens, odds = (picker(vector(vector, vector), range(first, 2 * lanes, 2)) for first in (0, 1))
    woven = [lane + half for lane in range(lanes) for half in (0, lanes)]
    return evens, odds, picker(VectorType(vector.element, 2 * lanes)(vector, vector), woven)
