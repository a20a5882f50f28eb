"""Settings for the command's own process. The library leaves its caller's process alone."""

import ctypes
import gc
import os
import sys

# From glibc's malloc.h.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3


def tune() -> None:
    """Call this before NumPy is imported."""
    # Photos are shared out over the cores, so BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and hardly any garbage.
    gc.set_threshold(50_000)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # Reuse one photo's buffers for the next, instead of returning them and faulting them in again.
        for option, size in ((_MMAP_THRESHOLD, 2**25), (_TRIM_THRESHOLD, 2**28), (_TOP_PAD, 2**26)):
            mallopt(option, size)


def finish() -> None:
    """Spare the interpreter a last search for garbage among Numba's objects."""
    gc.freeze()
