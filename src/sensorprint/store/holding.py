"""Arrays that only an enrolment in progress needs. In memory they need not be hashed, written and removed."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from sensorprint.store.memory import Memory
from sensorprint.store.shelf import Blob, Shelf


class Holding:
    """A `Shelf` that can also hold arrays in this process, up to so many bytes of `room`."""

    def __init__(self, shelf: Shelf, room: int = 0) -> None:
        self.shelf, self.room, self._memory = shelf, room, Memory()

    @property
    def held(self) -> int:
        return self._memory.nbytes

    def hold(self, array: np.ndarray) -> Blob:
        """As `put`; but if there is room, the array lasts only as long as this object."""
        return (self._memory if self.has_room(array) else self.shelf).put(array)

    def has_room(self, array: np.ndarray) -> bool:
        """Threads that ask at the same moment may pass the limit by an array each."""
        return self.held + array.nbytes <= self.room

    def holds(self, blob: Blob | None) -> bool:
        return blob is not None and self._memory.fault(blob) is None

    def release(self, blob: Blob) -> None:
        """Give up an array that is held."""
        self._memory.remove(blob)

    def clear(self) -> None:
        """Give up all that are held."""
        self._memory.clear()

    def settled(self, blobs: Mapping[str, Blob]) -> dict[str, Blob]:
        """The same arrays, all on the shelf."""
        return {name: self.put(self.get(b, name)) if self.holds(b) else b for name, b in blobs.items()}

    def _home(self, blob: Blob) -> Shelf:
        return self._memory if self.holds(blob) else self.shelf

    def put(self, array: np.ndarray) -> Blob:
        return self.shelf.put(array)

    def get(self, blob: Blob, label: str) -> np.ndarray:
        return self._home(blob).get(blob, label)

    def fault(self, blob: Blob, *, thorough: bool = False) -> str | None:
        return self._home(blob).fault(blob, thorough=thorough)

    def pieces(
        self, planes: Sequence[tuple[Blob, str]], shape: tuple[int, int], rows: range, buffer: np.ndarray
    ) -> Iterator[np.ndarray]:
        parts, start = [], 0
        for home, run in groupby(planes, lambda plane: self._home(plane[0])):
            some = list(run)
            parts.append(home.pieces(some, shape, rows, buffer[start : start + len(some)]))
            start += len(some)
        return (buffer[:start, : filled[0].shape[1]] for filled in zip(*parts, strict=True))

    def note(self, key: str, arrays: Mapping[str, Blob], **facts: Any) -> None:
        self.shelf.note(key, arrays, **facts)

    def recall(self, key: str) -> dict[str, Any] | None:
        return self.shelf.recall(key)
