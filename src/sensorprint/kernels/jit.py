"""The one way that a kernel is made: by Numba, for one thread, to run without the interpreter lock.

A kernel is compiled for each combination of its arguments' types, so its annotations keep those few. A number
is converted to the annotated type, and `Input` and `Rows` each stand for several kinds of array.
"""

import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from sensorprint.kernels.vectors.operations import features

Function = TypeVar("Function", bound=Callable[..., Any])

Input = Annotated[np.ndarray, "only read"]
"""An array that a kernel only reads. It may be writable or not."""

Rows = Annotated[np.ndarray, "only read, with gaps"]
"""An `Input` whose rows may have gaps between them or not."""

# Sums may be regrouped so that loops vectorise. The grouping is fixed at compilation, so runs repeat exactly.
_OPTIONS: Any = {
    "fastmath": {"contract", "reassoc", "nsz", "nnan", "ninf"},
    "error_model": "numpy",
}
_FOLDER = Path(__file__).parent
_compiling = threading.Lock()
_awaiting: list[Callable[[], None]] = []


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk. Its input must be finite."""
    hints = [function.__annotations__.get(name) for name in function.__code__.co_varnames]
    known: dict[tuple[Any, ...], Callable[..., Any]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        kinds = tuple(map(_kind, arguments, hints))
        if kinds not in known:
            signature = tuple(map(_numba_type, arguments, hints))
            with _compiling, _compiler_on(), event.install_listener("numba:compile", _Notice()):
                known[kinds] = known.get(kinds) or _compiled(function, signature)
        return known[kinds](*arguments)

    # This lets one kernel call another.
    overload(call, jit_options=_OPTIONS, strict=False)(lambda *_: function)
    return cast(Function, call)


def helper(function: Function) -> Function:
    """Let kernels call `function`, whose code becomes part of theirs."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def on_compile(callback: Callable[[], None] | None) -> None:
    """Call `callback` once, just before the first kernel that is not in the cache gets compiled."""
    _awaiting[:] = [] if callback is None else [callback]


class _Notice(event.Listener):
    def on_start(self, _: event.Event) -> None:
        while _awaiting:
            _awaiting.pop()()

    def on_end(self, _: event.Event) -> None:
        """The end of a compilation is not announced."""


def _kind(argument: Any, hint: Any) -> Any:
    """What the machine code depends on in an argument. `numba.typeof` is too slow to ask at every call."""
    if isinstance(argument, tuple):
        return tuple(_kind(each, None) for each in argument)
    if not isinstance(argument, np.ndarray):
        return hint or type(argument)
    flags, only_read = argument.flags, hint is Input or hint is Rows
    layout = "C" if flags.c_contiguous and hint is not Rows else "A"
    return argument.dtype, argument.ndim, layout, only_read or not flags.writeable


def _numba_type(argument: Any, hint: Any) -> Any:
    if isinstance(argument, tuple):
        return numba.typeof(argument)
    if not isinstance(argument, np.ndarray):
        return numba.from_dtype(np.dtype(_kind(argument, hint)))
    dtype, dimensions, layout, only_read = _kind(argument, hint)
    return numba.types.Array(numba.from_dtype(dtype), dimensions, layout, readonly=only_read)


@contextmanager
def _compiler_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging the caller's own functions. Kernels cannot run as plain Python."""
    settings: Any = numba.config
    disabled, settings.DISABLE_JIT = settings.DISABLE_JIT, 0
    try:
        yield
    finally:
        settings.DISABLE_JIT = disabled


@cache
def _surroundings() -> bytes:
    """A digest of what the machine code depends on: any file's helpers and constants, and the settings."""
    settings = [
        item for item in os.environ.items() if item[0].startswith("NUMBA_") and "CACHE" not in item[0]
    ]
    sources = (path.read_bytes() for path in sorted(_FOLDER.rglob("*.py")))
    return hashlib.sha256(b"".join([repr((features(), sorted(settings))).encode(), *sources])).digest()


def _compiled(function: Any, signature: tuple[Any, ...]) -> Callable[..., Any]:
    """The machine code for one signature, from Numba's cache if it is there."""
    # Numba watches only a function's own file, and processes that store two signatures at once can mix them
    # up. But it files the code under the function's name, so each version and signature gets its own.
    named = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    named.__qualname__ += "_" + hashlib.sha256(_surroundings() + str(signature).encode()).hexdigest()[:16]
    options = {"nogil": True, **_OPTIONS}
    # The digest does not cover what a function from elsewhere uses, so its code could go stale.
    if _FOLDER in Path(function.__code__.co_filename).parents:
        # A cache that is damaged or cannot be written only costs time. Any other error comes again below.
        with suppress(Exception):
            return numba.njit(signature, cache=True, **options)(named)
        with suppress(Exception):
            numba.njit(cache=True, **options)(named).recompile()  # This empties the function's cache.
            return numba.njit(signature, cache=True, **options)(named)
    return numba.njit(signature, **options)(named)
