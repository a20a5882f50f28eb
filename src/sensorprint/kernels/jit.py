"""The one way that a kernel is made: compiled once, for one thread, and run without the interpreter lock.

Importing Numba takes longer than examining a photo. So a kernel's machine code is kept complete in itself,
and a later run loads it without Numba. For that, a kernel may not allocate: its caller gives it room.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from sensorprint.kernels import cache
from sensorprint.kernels.machine import Kinds, Loaded

Function = TypeVar("Function", bound=Callable[..., Any])

_making = threading.Lock()
_awaiting: list[Callable[[], None]] = []


class Kernel:
    """A function of arrays and numbers, with its machine code for each of their `Kinds` that it has met."""

    def __init__(self, function: Any) -> None:
        update_wrapper(self, function)
        self.function = function
        self._loaded: dict[Kinds, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(
            [
                (a.dtype, a.ndim, a.flags.c_contiguous) if isinstance(a, np.ndarray) else type(a)
                for a in arguments
            ]
        )
        if kinds not in self._loaded:
            with _making:
                self._loaded[kinds] = self._loaded.get(kinds) or self._made(kinds)
        return self._loaded[kinds](*arguments)

    def _made(self, kinds: Kinds) -> Callable[..., Any]:
        if code := cache.read(self.function, kinds):
            return Loaded(code, kinds)
        while _awaiting:
            _awaiting.pop()()
        from sensorprint.kernels.compiler import functions

        # A Numba that works otherwise inside costs a compilation in every run, but gives the same answers.
        with suppress(Exception):
            code = functions.standalone(self, kinds)
            cache.write(self.function, kinds, code)
            return Loaded(code, kinds)
        return functions.hosted(self)


@dataclass(frozen=True)
class Helper:
    """A function whose code becomes part of the kernels that call it."""

    function: Any


@dataclass(frozen=True)
class Deferred:
    """Stands for a name in a module of `compiler/`, until a kernel that uses it is compiled."""

    module: str
    name: str


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk. Its input must be finite."""
    return cast(Function, Kernel(function))


def helper(function: Function) -> Function:
    """Let kernels call `function`."""
    return cast(Function, Helper(function))


def deferred(module: str, name: str) -> Any:
    """For the `__getattr__` of a module that offers the names of one in `compiler/`."""
    if name.startswith("_"):
        raise AttributeError(name)
    return Deferred(module, name)


def on_compile(callback: Callable[[], None] | None) -> None:
    """Call `callback` once, just before the first kernel that is not in the cache gets compiled."""
    _awaiting[:] = [] if callback is None else [callback]
