"""Kernels' machine code on disk. Whatever fails here counts as a miss, and costs only a compilation."""

import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np

from sensorprint.kernels.machine import Code, Kinds, processor

_FOLDER = Path(__file__).parent
_VARIABLE = "NUMBA_CACHE_DIR"


@cache
def _surroundings() -> bytes:
    """All that machine code depends on. Helpers and constants from any file here are frozen into it."""
    settings = sorted(
        item for item in os.environ.items() if item[0].startswith("NUMBA_") and item[0] != _VARIABLE
    )
    versions = sys.version, sys.platform, llvmlite.__version__, np.__version__
    sources = (path.read_bytes() for path in sorted(_FOLDER.rglob("*.py")))
    return hashlib.sha256(b"".join([repr((processor(), versions, settings)).encode(), *sources])).digest()


def _paths(function: Any, kinds: Kinds) -> Iterator[Path]:
    """Beside the source; or in the user's cache folder, for an installation that is read-only."""
    # The hash does not cover what a function from elsewhere uses, so its code could go stale.
    if _FOLDER not in Path(function.__code__.co_filename).parents:
        return
    key = hashlib.sha256(_surroundings() + repr(kinds).encode()).hexdigest()[:24]
    name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{key}.kernel"
    yield Path(os.environ.get(_VARIABLE) or _FOLDER / "__pycache__") / name
    from platformdirs import user_cache_path

    yield user_cache_path("sensorprint", appauthor=False) / "kernels" / name


def _checksum(path: Path, rest: bytes) -> bytes:
    """A crash can leave holes in a file, and code for other arguments must never run."""
    return hashlib.sha256(path.name.encode() + rest).hexdigest().encode()


def read(function: Any, kinds: Kinds) -> Code | None:
    """What `write` has kept for these arguments, if it is whole."""
    for path in _paths(function, kinds):
        with suppress(OSError):
            checksum, _, rest = path.read_bytes().partition(b"\n")
            if checksum == _checksum(path, rest):
                results, _, content = rest.partition(b"\n")
                return Code(results.decode(), content)
    return None


def write(function: Any, kinds: Kinds, code: Code) -> None:
    """Keep `code` in the first place that takes it."""
    rest = code.results.encode() + b"\n" + code.content
    for path in _paths(function, kinds):
        # Not `tempfile`, which on Windows takes a refusal for a clash of names and retries almost for ever.
        partial = path.with_name(f"{uuid.uuid4().hex}.partial")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_checksum(path, rest) + b"\n" + rest)
            partial.replace(path)
            return
        with suppress(OSError):
            partial.unlink()
