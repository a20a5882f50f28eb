"""A camera's arrays on disk: `.npy` files that never change, each named by the SHA-256 of its own bytes.

Writing the same array twice gives the same file, so a job can be repeated safely, and a file's name is
all that is needed to check it.
"""

import hashlib
import io
import json
import os
import stat
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from sensorprint._version import method_digest
from sensorprint.errors import CameraError
from sensorprint.files import atomic_file, make_private, private_folder
from sensorprint.store.encoding import crc32, digest, is_sealed, seal
from sensorprint.store.index import read_index
from sensorprint.store.layout import ARRAYS, INDEX, LOCK, UNFINISHED, Blob
from sensorprint.store.storage import DamageError, changed_meanwhile, intact

_HELD_OPEN = 4
# An array of bytes with more rows is a picture, which is only ever read whole.
_MOST_PLANES = 32
_MISSING = "is missing"
_PARSING = threading.Lock()


@dataclass(frozen=True)
class Folder:
    """A `Storage` at `root`, an absolute path that cluster workers can also reach.

    It also holds the arrays of the folder `beneath`, if there is one, and never writes there.
    """

    root: Path
    beneath: Path | None = None

    def begin(self) -> None:
        """Make the folder ready for writing. This marks it as unfinished, so it comes first."""
        private_folder(self.root / UNFINISHED)
        private_folder(self.root / ARRAYS)

    def path(self, blob: Blob) -> Path:
        """Where `blob` is kept."""
        return self._home(blob) / blob.name

    def _home(self, blob: Blob) -> Path:
        if self.beneath is None or (self.root / blob.name).exists():
            return self.root
        return self.beneath

    def put(self, array: np.ndarray) -> Blob:
        array = np.asarray(array, order="C")
        header, values = _header(array.shape, array.dtype), array.reshape(-1).view(np.uint8).data
        sha256 = hashlib.sha256(header)
        sha256.update(values)
        are_planes = array.dtype == np.uint8 and array.ndim == 2 and len(array) <= _MOST_PLANES
        crcs = tuple(crc32(plane.data) for plane in array) if are_planes else ()
        blob = Blob(sha256.hexdigest(), len(header) + array.nbytes, crcs)
        # A whole file stays: a reader may have it open, and the index may already rely on it being synced.
        if self.fault(blob, thorough=True):
            try:
                with atomic_file(self.root / blob.name) as file:
                    file.writelines([header, values])
            except PermissionError:
                # Windows refuses if another job has just written the same array, and is reading it.
                if self.fault(blob, thorough=True):
                    raise
        return blob

    def get(self, blob: Blob, label: str) -> np.ndarray:
        try:
            content = np.fromfile(self.path(blob), np.uint8)
        except OSError as error:
            raise self._damaged(blob, label, _unreadable(error)) from None
        if hashlib.sha256(content.data).hexdigest() != blob.sha256:
            raise self._damaged(blob, label, self.fault(blob) or "has changed")
        start = 10 + int.from_bytes(content[8:10].tobytes(), "little")
        shape, dtype = _parsed(content[8:start].tobytes())
        return np.frombuffer(content.data, dtype, offset=start).reshape(shape)

    def fault(self, blob: Blob, *, thorough: bool = False) -> str | None:
        try:
            size = os.stat(f"{self._home(blob)}/{blob.name}").st_size  # noqa: PTH116 (a Path takes longer)
            if size != blob.size:
                return f"has {size:,} bytes instead of {blob.size:,}"
            if thorough:
                with self.path(blob).open("rb") as file:
                    if hashlib.file_digest(file, "sha256").hexdigest() != blob.sha256:
                        return "has changed"
        except OSError as error:
            return _unreadable(error)
        return None

    def pieces(
        self, planes: Sequence[tuple[Blob, str]], shape: tuple[int, int], rows: range, buffer: np.ndarray
    ) -> Iterator[np.ndarray]:
        # A SHA-256 would take longer than the products, and needs the planes that are not asked for too.
        header = _header(shape, np.dtype(np.uint8))
        paths = [f"{self._home(blob)}/{blob.name}" for blob, _ in planes]
        first = offset = len(header) + rows.start * shape[1]
        # Opening a file costs as much as reading a small plane, but a process may hold only so many.
        held: dict[int, io.FileIO] = {}
        crcs = [0] * len(planes)
        with ExitStack() as stack:
            for plane, start in product(rows, range(0, shape[1], buffer.shape[1])):
                out = buffer[: len(planes), : shape[1] - start]
                ends_plane = start + out.shape[1] == shape[1]
                unchecked = header if offset == first else None
                for index, ((blob, label), row) in enumerate(zip(planes, out, strict=True)):
                    try:
                        if index in held:
                            whole = held[index].readinto(row.data) == len(row)
                        elif index < _HELD_OPEN:
                            held[index] = stack.enter_context(io.FileIO(paths[index]))
                            whole = _read(held[index], blob, unchecked, offset, row)
                        else:
                            with io.FileIO(paths[index]) as file:
                                whole = _read(file, blob, unchecked, offset, row)
                    except OSError:
                        whole = False
                    crcs[index] = crc32(row.data, crcs[index] if start else 0)
                    if not whole or (ends_plane and blob.crcs[plane : plane + 1] != (crcs[index],)):
                        fault = self.fault(blob, thorough=True) or "was not read as it was written"
                        raise self._damaged(blob, label, fault)
                offset += out.shape[1]
                yield out

    def note(self, key: str, arrays: Mapping[str, Blob], **facts: Any) -> None:
        with atomic_file(self._receipt(key)) as file:
            file.write(seal({"arrays": arrays, **facts}))

    def recall(self, key: str) -> dict[str, Any] | None:
        try:
            content = self._receipt(key).read_bytes()
        except FileNotFoundError:
            return None
        if not is_sealed(content):
            return None
        facts = json.loads(content)
        del facts["checksum"]
        facts["arrays"] = msgspec.convert(facts["arrays"], dict[str, Blob])
        # A power cut may have torn them.
        return facts if intact(self, facts["arrays"].values()) else None

    def _receipt(self, key: str) -> Path:
        # Work that another method began must not be finished by this one.
        return self.root / UNFINISHED / f"{digest(key, method_digest())}.json"

    def _damaged(self, blob: Blob, label: str, fault: str) -> CameraError:
        home = self._home(blob)
        with suppress(CameraError):
            # An enrolment that has ended has removed what its index no longer names.
            if fault == _MISSING and blob.sha256 not in _named(home):
                return changed_meanwhile(home)
        return DamageError(
            f"The camera {home} is damaged: {blob.name} ({label}) {fault}. Restore the folder "
            "from a backup, or run `sensorprint enroll` on it again with the original photos and --repair."
        )

    def make_private(self) -> None:
        """Shut other users out of a folder that an earlier release, or a copy, has left open to them."""
        root = self.root
        if root.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            for path in (*(root / ARRAYS).glob("*.npy"), root / ARRAYS, root / LOCK, root):
                make_private(path)

    def leftovers(self, needed: Iterable[Blob]) -> Iterator[Path]:
        """The files that were written here and are not among `needed`."""
        names = {blob.sha256 for blob in needed}
        for name in os.listdir(self.root / ARRAYS):  # noqa: PTH208 (a Path takes longer)
            stem, _, suffix = name.rpartition(".")
            if suffix == "partial" or (suffix == "npy" and len(stem) == 64 and stem not in names):
                yield self.root / ARRAYS / name


def _named(camera: Path) -> set[str]:
    return {blob.sha256 for blob, _ in read_index(camera / INDEX).blobs()}


def _unreadable(error: OSError) -> str:
    return _MISSING if isinstance(error, FileNotFoundError) else f"cannot be read ({error.strerror})"


def _read(file: io.FileIO, blob: Blob, header: bytes | None, offset: int, row: np.ndarray) -> bool:
    if header and (os.fstat(file.fileno()).st_size != blob.size or file.read(len(header)) != header):
        return False
    file.seek(offset)
    return file.readinto(row.data) == len(row)


@lru_cache(maxsize=256)
def _parsed(header: bytes) -> tuple[tuple[int, ...], np.dtype]:
    # NumPy uses `ast` here, which can raise SystemError if two threads are in it (CPython gh-106905).
    with _PARSING:
        shape, _, dtype = np.lib.format.read_array_header_1_0(io.BytesIO(header))
    return shape, dtype


@cache
def _header(shape: tuple[int, ...], dtype: np.dtype) -> bytes:
    """The bytes that come before the values of a C-ordered array in its `.npy` file."""
    header = io.BytesIO()
    fields = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()
