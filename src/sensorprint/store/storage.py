"""Where a camera's arrays are kept. Building and examining need no more of a folder, or of memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, Protocol

import numpy as np

from sensorprint.errors import CameraError
from sensorprint.store.layout import Blob


class DamageError(CameraError):
    """A stored file is not as it was written."""


def changed_meanwhile(camera: object) -> CameraError:
    """The error for an array that an enrolment has removed since the index was read."""
    return CameraError(
        f"The camera {camera} was changed by an enrolment while it was being read, so there is no result. "
        "It is not damaged. Run the command again."
    )


class Storage(Protocol):
    """Arrays that never change, and receipts for finished work. A `label` names an array in an error."""

    def put(self, array: np.ndarray) -> Blob:
        """Store `array`."""

    def get(self, blob: Blob, label: str) -> np.ndarray:
        """The array, which must not be changed. Raises `DamageError` unless it is as it was put."""

    def fault(self, blob: Blob, *, thorough: bool = False) -> str | None:
        """What is wrong with an array, or None. Only a `thorough` check reads its bytes."""

    def pieces(
        self, planes: Sequence[tuple[Blob, str]], shape: tuple[int, int], rows: range, buffer: np.ndarray
    ) -> Iterator[np.ndarray]:
        """The `rows` of labelled uint8 arrays of one `shape`, side by side, in pieces as wide as `buffer`.

        Each piece is a view of `buffer`, which has a row for each array and is reused. Raises `DamageError`
        in place of the last piece of a row that is not as it was put.
        """

    def note(self, key: str, arrays: Mapping[str, Blob], **facts: Any) -> None:
        """Leave a receipt for the work that `key` stands for. The facts must be fit for JSON."""

    def recall(self, key: str) -> dict[str, Any] | None:
        """What `note` was given under `key`, the arrays as "arrays"; None unless they are all whole."""


def intact(storage: Storage, blobs: Iterable[Blob]) -> bool:
    """Whether every byte of these arrays is as it was put."""
    return not any(storage.fault(blob, thorough=True) for blob in blobs)


def put_all(storage: Storage, arrays: Mapping[str, np.ndarray]) -> dict[str, Blob]:
    """Store named arrays."""
    return {name: storage.put(array) for name, array in arrays.items()}


class Memory:
    """A `Storage` that ends with the process, for the many small cameras of an experiment.

    A cluster's workers can read a copy, but not add to it.
    """

    def __init__(self) -> None:
        self._arrays: dict[Blob, np.ndarray] = {}
        self._receipts: dict[str, dict[str, Any]] = {}

    def put(self, array: np.ndarray) -> Blob:
        # Memory is not checked for damage, so any name of its own will do. The array lives as long as it.
        blob = Blob(f"{id(array):x}", array.nbytes)
        self._arrays[blob] = array
        return blob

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
