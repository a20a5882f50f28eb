"""The memory budget: how much is worked on at once, and what is kept from one photo to the next."""

import ctypes
import mmap
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from tempfile import TemporaryFile
from typing import TYPE_CHECKING
from weakref import WeakSet

if TYPE_CHECKING:
    import numpy as np

PIXELS_SIDE_BY_SIDE = 13_000_000
"""Two threads that each work on more pixels than this would pass 2 GB."""
HELD_PIXELS = 40_000_000
"""Fingerprints of so many pixels in all stay ready in memory. Any others are read for each photo."""
BATCH_BYTES, BATCH_PHOTOS = 3 * 2**28, 256
"""The most that waits for one pass over a camera's planes."""

# From glibc's malloc.h.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -2, -3, -4, -8
_USUAL_MMAP_MAX = 65536

_ONE_LARGE_PHOTO = threading.Lock()
_reusing = threading.Event()
_parked: WeakSet[mmap.mmap] = WeakSet()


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
        _reusing.set()


def is_large(shape: tuple[int, ...]) -> bool:
    """Whether work on H×W pixels takes so much memory that only one such job may run at a time."""
    return shape[0] * shape[1] > PIXELS_SIDE_BY_SIDE


def make_room(shape: tuple[int, ...]) -> None:
    """Before work on a large photo of H×W, give back the memory that nothing needs just now.

    From then on a large buffer is given back as soon as it is freed.
    """
    if not is_large(shape) or sys.platform != "linux":
        return
    for mapping in _parked.copy():
        mapping.madvise(mmap.MADV_DONTNEED)
    if _reusing.is_set():
        ctypes.CDLL(None).mallopt(_MMAP_MAX, _USUAL_MMAP_MAX)
        ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def room_for(shape: tuple[int, ...], *, planes: int = 1) -> Iterator[None]:
    """A block that works on all of a photo's H×W pixels. Only one at a time runs for a large photo.

    Work that holds twice as many `planes` as is usual makes half as many pixels large.
    """
    with _ONE_LARGE_PHOTO if is_large((planes * shape[0], shape[1])) else nullcontext():
        make_room(shape)
        yield


def parked(array: "np.ndarray") -> "np.ndarray":
    """A read-only copy in a temporary file. It takes memory only from a use until `make_room`."""
    import numpy as np

    with TemporaryFile() as file:
        file.write(np.ascontiguousarray(array).data)
        file.flush()
        _parked.add(mapping := mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    return np.frombuffer(mapping, array.dtype).reshape(array.shape)
