"""Settings for the command's own process. The library leaves its caller's process alone."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from pathlib import Path
from typing import Any

from sensorprint.buffers import reuse_buffers


class _Unused:
    """SciPy imports every part of NumPy. These two, which nothing here uses, are run only if they are."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in ("numpy.f2py", "numpy.testing") else None
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
        return spec


def tune() -> None:
    """Call this before NumPy is imported."""
    # Photos are shared out over the cores, so BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Matplotlib's list of fonts then lies with the compiled code, and a report leaves no trace in the home.
    if os.access(package := Path(__file__).parent, os.W_OK):
        os.environ.setdefault("MPLCONFIGDIR", str(package / "__pycache__" / "matplotlib"))
    # Imports and a camera's index make many objects, and nothing makes many cycles of garbage.
    gc.set_threshold(500_000)
    reuse_buffers()
    sys.meta_path.insert(0, _Unused)


def finish() -> None:
    """Spare the interpreter a last search for garbage among the libraries' objects."""
    gc.freeze()
