"""Where a camera's arrays are kept. Building and examining need no more of a folder, or of memory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from sensorprint.errors import CameraError
from sensorprint.store.layout import ARRAYS


class Blob(NamedTuple):
    """A stored array: the SHA-256 and the size in bytes of its file; and, of planes, each one's CRC-32."""

    sha256: str
    size: int
    crcs: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        """The file's name within the camera folder."""
        return f"{ARRAYS}/{self.sha256}.npy"


class DamageError(CameraError):
    """A stored file is not as it was written."""


def changed_meanwhile(camera: object) -> CameraError:
    """The error for an array that an enrolment has removed since the index was read."""
    return CameraError(
        f"The camera {camera} was changed by an enrolment while it was being read, so there is no result. "
        "It is not damaged. Run the command again."
    )


class Shelf(Protocol):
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


def as_blobs(fields: Mapping[str, Any]) -> dict[str, Blob]:
    """Named blobs, as JSON gives them back."""
    return {name: Blob(sha256, size, *map(tuple, crcs)) for name, (sha256, size, *crcs) in fields.items()}


def put_all(shelf: Shelf, arrays: Mapping[str, np.ndarray]) -> dict[str, Blob]:
    """Store named arrays."""
    return {name: shelf.put(array) for name, array in arrays.items()}
