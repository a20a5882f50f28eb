"""Numba's compilation of a kernel, with the kernels, helpers and vectors that it names."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from numba import types

from sensorprint.kernels.compiler import operations
from sensorprint.kernels.compiler.entry import with_entry
from sensorprint.kernels.jit import Deferred, Helper, Kernel
from sensorprint.kernels.machine import Code, Kinds, processor, target

# Sums may be regrouped so that loops vectorise. The grouping is fixed at compilation, so runs repeat exactly.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "reassoc", "nsz", "nnan", "ninf"},
    "error_model": "numpy",
}
# Numba does not document these. They leave out all that needs its runtime, or Python's.
_STANDALONE: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_FORMATS = {types.float64: "d", types.int64: "q"}


@cache
def _jitted(source: Kernel | Helper, *, alone: bool) -> Any:
    function, names = source.function, dict(source.function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(value := names.get(name), Kernel | Helper):
            names[name] = _jitted(value, alone=alone)
        elif isinstance(value, Deferred):
            module = import_module(f"{__package__}.{value.module}")
            names[name] = getattr(module if hasattr(module, value.name) else operations, value.name)
    options: dict[str, Any] = _STANDALONE | {"forceinline": isinstance(source, Helper)} if alone else {}
    return numba.njit(**_OPTIONS, **options)(
        FunctionType(function.__code__, names, closure=function.__closure__)
    )


def hosted(kernel: Kernel) -> Callable[..., Any]:
    """The kernel as an ordinary function of Numba's, which lasts only as long as this process."""
    return _jitted(kernel, alone=False)


@contextmanager
def _compiler_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging the caller's own functions. Kernels cannot run as plain Python."""
    settings = vars(numba.config)
    disabled, settings["DISABLE_JIT"] = settings["DISABLE_JIT"], 0
    try:
        yield
    finally:
        settings["DISABLE_JIT"] = disabled


@_compiler_on()
def standalone(kernel: Kernel, kinds: Kinds) -> Code:
    """The kernel's machine code for these arguments. Raises unless that is complete in itself."""
    dispatcher, signature = _jitted(kernel, alone=True), tuple(map(_numba_type, kinds))
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    module = with_entry(
        llvm.parse_assembly(dispatcher.inspect_llvm(signature)), compiled.fndesc.mangled_name, kinds
    )
    returned = compiled.signature.return_type
    results: Any = (
        returned if isinstance(returned, types.BaseTuple) else [] if returned == types.none else [returned]
    )
    machine = target(getattr(numba.config, "CPU_NAME", None) or processor()[0], operations.features())
    return Code("".join(_FORMATS[types.unliteral(each)] for each in results), machine.emit_object(module))


def _numba_type(kind: tuple[np.dtype, int, bool] | type) -> Any:
    if isinstance(kind, tuple):
        dtype, dimensions, contiguous = kind
        return types.Array(numba.from_dtype(dtype), dimensions, "C" if contiguous else "A")
    return numba.from_dtype(np.dtype(kind))
