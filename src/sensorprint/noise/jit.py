"""The one way that a kernel is compiled: once, for one thread, without the interpreter lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be regrouped so that loops vectorise. The grouping is fixed at compilation, so runs repeat exactly.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "reassoc", "nsz", "nnan", "ninf"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk. Its input must be finite.

    Numba keeps the code beside the source, or in the user's cache folder if the installation is read-only.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        # No folder at all is writable: compiling in every run is slow, but gives the same answers.
        return cast(Function, numba.njit(**_OPTIONS)(function))


class _FirstCompilation(event.Listener):
    def __init__(self) -> None:
        self.callback: Callable[[], None] | None = None

    def on_start(self, event: event.Event) -> None:
        callback, self.callback = self.callback, None
        if callback is not None:
            callback()

    def on_end(self, event: event.Event) -> None:
        pass


_listener = _FirstCompilation()
event.register("numba:compile", _listener)


def on_compile(callback: Callable[[], None] | None) -> None:
    """Call `callback` once, just before the first kernel that is not in the cache gets compiled."""
    _listener.callback = callback
