"""The one way that a kernel is compiled: once, for one thread, without the interpreter lock.

Private parts of Numba only save time here. Where one is missing or fails, kernels compile without it.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def _if_known(**options: Any) -> dict[str, Any]:
    """Those of Numba's undocumented options that this version of it has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Sums may be regrouped so that loops vectorise. The grouping is fixed at compilation, so runs repeat exactly.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "reassoc", "nsz", "nnan", "ninf"},
    "error_model": "numpy",
    **_if_known(no_cfunc_wrapper=True),
}
# A helper cannot allocate, so it need not count references to its arrays, which is slow.
_HELPER_OPTIONS = _OPTIONS | _if_known(forceinline=True, _nrt=False)

_FOLDER = Path(__file__).parent

# Numba notices a change in a kernel's own file only, though it freezes helpers and constants from other files
# into the code. So the hash of this whole folder goes into every name in the cache.
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_FOLDER.rglob("*.py")))).hexdigest()


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code on disk. Its input must be finite.

    Numba keeps the code beside the source, or in the user's cache folder if the installation is read-only.
    """
    function.__qualname__ += f"_{_SOURCES[:12]}"
    compiled: Any = numba.njit(**_OPTIONS)(function)
    # The hash does not cover what a function from elsewhere uses, so its code could go stale.
    if _FOLDER in Path(function.__code__.co_filename).parents:
        # Without a writable folder or a working cache, every run compiles: slow, but with the same answers.
        with suppress(Exception):
            from sensorprint.kernels.cache import Cache

            compiled._cache = Cache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Let kernels call `function`. Its code becomes part of theirs."""
    return cast(Function, register_jitable(**_HELPER_OPTIONS)(function))


_awaiting: list[Callable[[], None]] = []


def on_compile(callback: Callable[[], None] | None) -> None:
    """Call `callback` once, just before the first kernel that is not in the cache gets compiled."""
    _awaiting[:] = [] if callback is None else [callback]


# Without Numba's events, compiling goes unannounced.
with suppress(Exception):
    from numba.core.event import Listener, register

    class _FirstCompilation(Listener):
        def on_start(self, event: Any) -> None:
            callbacks, _awaiting[:] = list(_awaiting), []
            for callback in callbacks:
                callback()

        def on_end(self, event: Any) -> None:
            pass

    register("numba:compile", _FirstCompilation())
