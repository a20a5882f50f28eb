"""A camera's arrays in this process's memory, for the thousands of small cameras of an experiment."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from sensorprint.store.shelf import Blob


class Memory:
    """A `Shelf` that ends with the process. A cluster's workers can read a copy, but not add to it."""

    def __init__(self) -> None:
        self._arrays: dict[Blob, np.ndarray] = {}
        self._receipts: dict[str, dict[str, Any]] = {}
        self._era = 0

    @property
    def nbytes(self) -> int:
        return sum(blob.size for blob in self._arrays.copy())

    def put(self, array: np.ndarray) -> Blob:
        # Memory is not checked for damage, so any name of its own will do. The array lives as long as it.
        blob = Blob(f"{id(array):x}-{self._era}", array.nbytes)
        self._arrays[blob] = array
        return blob

    def remove(self, blob: Blob) -> None:
        # Its id may now go to another array, which must get another name.
        self._era += 1
        del self._arrays[blob]

    def clear(self) -> None:
        for blob in list(self._arrays):
            self.remove(blob)

    def get(self, blob: Blob, label: str) -> np.ndarray:
        return self._arrays[blob]

    def fault(self, blob: Blob, *, thorough: bool = False) -> str | None:
        return None if blob in self._arrays else "is missing"

    def pieces(
        self, planes: Sequence[tuple[Blob, str]], shape: tuple[int, int], rows: range, buffer: np.ndarray
    ) -> Iterator[np.ndarray]:
        arrays, width = [self._arrays[blob] for blob, _ in planes], buffer.shape[1]
        for row, start in product(rows, range(0, shape[1], width)):
            out = buffer[: len(arrays), : shape[1] - start]
            yield np.stack([array[row, start : start + width] for array in arrays], out=out)

    def note(self, key: str, arrays: Mapping[str, Blob], **facts: Any) -> None:
        self._receipts[key] = {"arrays": arrays, **facts}

    def recall(self, key: str) -> dict[str, Any] | None:
        return self._receipts.get(key)
