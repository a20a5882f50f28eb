"""Numba's cache of machine code, made quick to load and unable to stop a command.

All of this rests on private parts of Numba. If the import fails, `jit` does without it.
"""

import pickle
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps


class _OneAttempt:
    """Makes a locator of Numba's try a folder once.

    Numba asks `tempfile`, which on Windows takes a refusal for a clash of names and retries almost for ever
    (numba issue 8755).
    """

    get_cache_path: Any

    def ensure_cache_path(self) -> None:
        folder = Path(self.get_cache_path())
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f"{uuid.uuid4().hex}.tmp"
        probe.touch(exist_ok=False)
        # A virus scanner may hold the file, but the folder has proved writable.
        with suppress(OSError):
            probe.unlink()


class _Locations(CompileResultCacheImpl):
    _locator_classes: Any = tuple(
        type(locator.__name__, (_OneAttempt, locator), {})
        for locator in CompileResultCacheImpl._locator_classes
    )


class _CheckedFiles:
    """One kernel's index and code files, with a checksum and a label on each piece of code.

    Numba does not sync them, so a crash can leave holes in the code. And it writes the index first, so a
    failed write or a second process can leave an entry that points at the code for other arguments.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        if stored is None or stored[0] != zlib.crc32(stored[1]):
            return None
        label, code = pickle.loads(stored[1])
        return code if label == (numba.__version__, key) else None

    def save(self, key: Any, code: Any) -> None:
        content = dumps(((numba.__version__, key), code))
        stored = zlib.crc32(content), content
        try:
            self._files.save(key, stored)
        except OSError:
            raise
        except Exception:
            # Saving reads the index first, so a damaged one would stay for good.
            self.flush()
            self._files.save(key, stored)

    def flush(self) -> None:
        self._files.flush()


class _LoadingContext:
    """Numba's target context, as far as finished machine code needs it.

    Its own `refresh` imports the whole compiler and SciPy's linear algebra, which is a third of start-up.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        from numba.core.runtime import rtsys

        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


class Cache(FunctionCache):
    """Whatever fails in loading counts as a miss, so the kernel is compiled, and saved over the damage."""

    _impl_class = _Locations
    _cache_file: Any

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for context in (_LoadingContext(target_context), target_context):
            with suppress(Exception):
                return super().load_overload(sig, context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
