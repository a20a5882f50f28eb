"""Settings for the command's own process. The library leaves its caller's process alone."""

import gc
import os
from pathlib import Path

from sensorprint.runtime.memory import reuse_buffers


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


def finish() -> None:
    """Spare the interpreter a last search for garbage among the libraries' objects."""
    gc.freeze()
