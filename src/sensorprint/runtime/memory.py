"""What this process keeps in memory between one photo and the next, and what it gives back."""

import ctypes
import mmap
import sys
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryFile
from typing import TYPE_CHECKING
from weakref import WeakSet

if TYPE_CHECKING:
    import numpy as np

# From glibc's malloc.h.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -2, -3, -4, -8
_USUAL_MMAP_MAX = 65536

_PARKED: WeakSet[mmap.mmap] = WeakSet()
_ON_RELEASE: list[Callable[[], object]] = []


def reuse_buffers() -> None:
    """Let this process reuse one photo's buffers for the next, instead of returning and faulting them in."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, size in (
            (_MMAP_THRESHOLD, 2**25),
            (_MMAP_MAX, 0),
            (_TRIM_THRESHOLD, 2**29),
            (_TOP_PAD, 2**28),
            (_ARENA_MAX, 1),
        ):
            mallopt(option, size)
        # Once room is short, large buffers get mappings of their own again, which leave no gaps.
        _ON_RELEASE[:] = [partial(mallopt, _MMAP_MAX, _USUAL_MMAP_MAX)]


def release_buffers() -> None:
    """Give back those that wait to be reused, and the parked arrays, before work that needs much room."""
    for step in _ON_RELEASE:
        step()
    if sys.platform == "linux":
        for mapping in _PARKED.copy():
            mapping.madvise(mmap.MADV_DONTNEED)
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)


def parked(array: "np.ndarray") -> "np.ndarray":
    """A read-only copy in a temporary file. It takes memory only from a use until `release_buffers`."""
    import numpy as np

    with TemporaryFile() as file:
        file.write(np.ascontiguousarray(array).data)
        file.flush()
        _PARKED.add(mapping := mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    return np.frombuffer(mapping, array.dtype).reshape(array.shape)
