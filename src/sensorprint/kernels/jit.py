"""The one way that a kernel is compiled: once, for one thread, without the interpreter lock."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be regrouped so that loops vectorise. The grouping is fixed at compilation, so runs repeat exactly.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "reassoc", "nsz", "nnan", "ninf"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

_FOLDER = Path(__file__).parent

# Numba notices a change in a kernel's own file only, though it freezes helpers and constants from other files
# into the code. So the hash of this whole folder goes into every name in the cache.
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_FOLDER.rglob("*.py")))).hexdigest()[
    :12
]


class _LoadingContext:
    """Numba's target context, as far as finished machine code needs it.

    Its own `refresh` imports the whole compiler and SciPy's linear algebra, which is a third of start-up.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return super().load_overload(sig, _LoadingContext(target_context))


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk. Its input must be finite.

    Numba keeps the code beside the source, or in the user's cache folder if the installation is read-only.
    """
    function.__qualname__ += f"_{_SOURCES}"
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if _FOLDER not in Path(function.__code__.co_filename).parents:
        # The hash does not cover what such a function uses, so its code could go stale.
        return cast(Function, compiled)
    # If no folder at all is writable, compiling in every run is slow, but gives the same answers.
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Let kernels call `function`. Its code becomes part of theirs."""
    # A helper cannot allocate, so it need not count references to its arrays, which is slow.
    return cast(Function, register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function))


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
