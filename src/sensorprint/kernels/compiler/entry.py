"""The way into a compiled kernel: it takes arrays apart into the numbers that Numba's function expects."""

import ctypes
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir

from sensorprint.kernels.machine import ENTRY, Kinds, c_type

_WORD, _STATUS, _ADDRESS = ir.IntType(64), ir.IntType(32), ir.IntType(8).as_pointer()
_PASSED = {
    ctypes.py_object: _WORD.as_pointer(),
    ctypes.c_int64: _WORD,
    ctypes.c_double: ir.DoubleType(),
    ctypes.c_float: ir.FloatType(),
}
# The words of NumPy's `PyArrayObject`, which follow those of every object. Its binary interface fixes them.
_DATA, _SHAPE, _STRIDES = (object.__basicsize__ // 8 + field for field in (0, 2, 3))


def with_entry(module: Any, name: str, kinds: Kinds) -> Any:
    """LLVM's `module` with an `ENTRY` to its function of this `name`.

    Raises:
        TypeError: That takes other parameters than expected, or calls what a later run would lack.
    """
    outer = ir.Module()
    outer.triple, outer.data_layout = module.triple, module.data_layout
    passed = [_ADDRESS, *(_PASSED[c_type(kind)] for kind in kinds)]
    entry = ir.Function(outer, ir.FunctionType(_STATUS, passed), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    # Numba's function takes a place for its result and one for its exception, and gives a status.
    values = [entry.args[0], builder.bitcast(builder.alloca(_ADDRESS), _ADDRESS)]
    for kind, argument in zip(kinds, entry.args[1:], strict=True):
        values += (
            _array(builder, argument, kind) if isinstance(kind, tuple) else [_number(builder, argument, kind)]
        )
    inner = ir.Function(outer, ir.FunctionType(_STATUS, [value.type for value in values]), name)
    builder.ret(builder.call(inner, values))

    taken = [str(each.type) for each in module.get_function(name).arguments]
    if [*map(_plain, taken)] != [_plain(str(value.type)) for value in values]:
        raise TypeError(f"{name} takes {taken}.")
    if needed := [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]:
        raise TypeError(f"{name} needs {needed}.")
    module.link_in(llvm.parse_assembly(str(outer)))
    module.verify()
    return module


def _plain(type_name: str) -> str:
    """Only older versions of LLVM say what an address points to."""
    return "ptr" if type_name.endswith("*") else type_name


def _number(builder: Any, value: Any, kind: type) -> Any:
    dtype: np.dtype = np.dtype(kind)
    return value if dtype.kind == "f" else builder.trunc(value, ir.IntType(8 * dtype.itemsize))


def _array(builder: Any, array: Any, kind: tuple[np.dtype, int, bool]) -> list[Any]:
    """Its owner and parent, which are none; its size, item size and data; then its shape and strides."""
    dtype, dimensions, _ = kind

    def word(words: Any, index: int) -> Any:
        return builder.load(builder.gep(words, [_WORD(index)]))

    shape, strides = (
        [word(builder.inttoptr(word(array, field), array.type), axis) for axis in range(dimensions)]
        for field in (_SHAPE, _STRIDES)
    )
    size, data = reduce(builder.mul, shape, _WORD(1)), builder.inttoptr(word(array, _DATA), _ADDRESS)
    return [_ADDRESS(None), _ADDRESS(None), size, _WORD(dtype.itemsize), data, *shape, *strides]
