"""A camera's arrays: `.npy` files that never change, each named by the SHA-256 of its own bytes.

Writing the same array twice gives the same file, so a job can be repeated safely, and a file's name is
all that is needed to check it.
"""

import hashlib
import io
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sensorprint.camera.layout import ARRAYS
from sensorprint.errors import CameraError


class Blob(NamedTuple):
    """A stored array: the SHA-256 and the size in bytes of its file."""

    sha256: str
    size: int

    @property
    def name(self) -> str:
        """The file's place in the camera folder."""
        return f"{ARRAYS}/{self.sha256}.npy"


class DamageError(CameraError):
    """A stored file is not as it was written."""


def npy_header(shape: tuple[int, ...], dtype: np.dtype) -> bytes:
    """The bytes that come before the values of a C-ordered array in its `.npy` file."""
    header = io.BytesIO()
    fields = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def write_whole(path: Path, parts: Iterable[bytes | memoryview], *, sync: bool = False) -> None:
    """Write a file under another name and then rename it, so that nobody ever sees a part of it."""
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(parts)
        if sync:
            sync_to_disk(partial)
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def sync_to_disk(path: Path) -> None:
    """Wait until a file, or a folder's list of names, would survive a power cut."""
    is_folder = path.is_dir()
    if is_folder and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@dataclass(frozen=True)
class Blobs:
    """The arrays of the camera at `camera`, an absolute path that cluster workers can also reach."""

    camera: Path

    def path(self, blob: Blob) -> Path:
        """Where `blob` is kept."""
        return self.camera / blob.name

    def put(self, array: np.ndarray) -> Blob:
        """Store `array`."""
        array = np.asarray(array, order="C")
        header, values = npy_header(array.shape, array.dtype), array.reshape(-1).view(np.uint8).data
        digest = hashlib.sha256(header)
        digest.update(values)
        blob = Blob(digest.hexdigest(), len(header) + array.nbytes)
        write_whole(self.path(blob), [header, values])
        return blob

    def get(self, blob: Blob, what: str) -> np.ndarray:
        """Read an array and check every byte of it. `what` names it in an error."""
        try:
            content = np.fromfile(self.path(blob), np.uint8)
        except OSError as error:
            raise self.damaged(blob, what, _unreadable(error)) from None
        if hashlib.sha256(content.data).hexdigest() != blob.sha256:
            raise self.damaged(blob, what, self.fault(blob) or "has changed")
        start = 10 + int.from_bytes(content[8:10].tobytes(), "little")
        shape, _, dtype = np.lib.format.read_array_header_1_0(io.BytesIO(content[8:start].tobytes()))
        return np.frombuffer(content.data, dtype, offset=start).reshape(shape)

    def fault(self, blob: Blob, *, thorough: bool = False) -> str | None:
        """What is wrong with a file, or None. Only a `thorough` check reads its bytes."""
        try:
            size = self.path(blob).stat().st_size
            if size != blob.size:
                return f"has {size:,} bytes instead of {blob.size:,}"
            if thorough:
                with self.path(blob).open("rb") as file:
                    if hashlib.file_digest(file, "sha256").hexdigest() != blob.sha256:
                        return "has changed"
        except OSError as error:
            return _unreadable(error)
        return None

    def damaged(self, blob: Blob, what: str, fault: str) -> DamageError:
        """The error for a file that is not as it was written."""
        return DamageError(
            f"The camera {self.camera} is damaged: {blob.name} ({what}) {fault}. Restore the folder from a "
            "backup, or run `sensorprint enroll` on it again with the original photos and --repair."
        )

    def leftovers(self, needed: Iterable[Blob]) -> Iterator[Path]:
        """The files that were written here and are not among `needed`."""
        names = {blob.sha256 for blob in needed}
        for path in (self.camera / ARRAYS).glob("*"):
            is_array = path.suffix == ".npy" and len(path.stem) == 64
            if path.suffix == ".partial" or (is_array and path.stem not in names):
                yield path


def _unreadable(error: OSError) -> str:
    return "is missing" if isinstance(error, FileNotFoundError) else f"cannot be read ({error.strerror})"
