"""The named arrays of a fingerprint file, which of them is the fingerprint, and NumPy's .npy and .npz files.

No file is ever unpickled. A .npy file has no checksum of its own, but NumPy ignores what follows the array.
So a *seal* is put there.
"""

import hashlib
import io
import math
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, BinaryIO

import numpy as np

from sensorprint.photos.formats.decoded import MAX_PIXELS, Refusal

VERSION_KEY, ABOUT_KEY, SCREENING_KEY = "sensorprint_format", "about", "screening"
SMALLEST_SIDE = 16

# Each with the most values that it may have.
_RECORD_KEYS = {VERSION_KEY: 4, "frame": 4, "region": 4, "count": 4, ABOUT_KEY: 2**27, SCREENING_KEY: 2**20}
_VALUE_KEYS = ("fingerprint", "Fingerprint", "RP")
_SEAL = b"\nsensorprint fingerprint, seal 1, SHA-256 "
_SEAL_BYTES = len(_SEAL) + 64
_DIRECTORY_ENTRY = b"PK\x01\x02"
_PREFIXES: dict[str, bytes | tuple[bytes, ...]] = {
    ".npy": b"\x93NUMPY",
    ".npz": b"PK\x03\x04",
    "HDF5": (b"MATLAB 7.3", b"\x89HDF"),
    ".mat": b"MATLAB",
    "Octave": (b"# Created by Octave", b"# name: ", b"Octave-1-"),
}


def kind_of(head: bytes) -> str | None:
    """The kind of the file of arrays that starts with `head`, or None."""
    return next((kind for kind, prefix in _PREFIXES.items() if head.startswith(prefix)), None)


@dataclass(frozen=True)
class Variable:
    """An array that is not loaded yet."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


def load_wanted(variables: Mapping[str, Variable]) -> dict[str, np.ndarray]:
    """The fingerprint, and then its record if there is one. A struct's field is named `struct.field`.

    The choice is made from names and shapes, before any array is loaded.
    """
    large = [name for name, v in variables.items() if sum(side >= SMALLEST_SIDE for side in v.shape) == 2]
    ranks = [
        *([key] for key in _VALUE_KEYS if key in variables),
        *([name for name in large if name.endswith(f".{key}")] for key in _VALUE_KEYS),
        [name for name in large if "." not in name],
        large,
    ]
    chosen = next(filter(None, ranks), [])
    if not variables:
        raise Refusal("it holds no array of real numbers. Save the fingerprint under the name `Fingerprint`.")
    if len(chosen) != 1:
        raise Refusal(
            f"it is unclear which of its variables ({', '.join(variables)[:300]}) is the fingerprint. "
            "Save that one under the name `Fingerprint`."
        )
    if math.prod(shape := variables[chosen[0]].shape) > MAX_PIXELS:
        raise Refusal(
            f"its header claims an array of shape {shape}, above the limit of "
            f"{MAX_PIXELS // 10**6} million values. Check that it is a fingerprint and undamaged."
        )
    return {name: variables[name].load() for name in chosen + _record_among(variables)}


def _record_among(variables: Mapping[str, Variable]) -> list[str]:
    keys = [
        key
        for key, most in _RECORD_KEYS.items()
        if key in variables and math.prod(variables[key].shape) <= most
    ]
    return keys if VERSION_KEY in keys else []


def write_npy(file: BinaryIO, values: np.ndarray, about: np.ndarray | None) -> None:
    """Save the array, what is known `about` it, and a seal, to a file that can be read too."""
    for array in (values,) if about is None else (values, about):
        np.save(file, array, allow_pickle=False)
    file.write(_seal_of(file, file.tell()))


def write_npz(file: BinaryIO, values: np.ndarray, record: Callable[[int], Mapping[str, Any]]) -> None:
    """Save the values as `numpy.savez` would, and then the `record` that follows from their CRC-32."""
    with zipfile.ZipFile(file, "w") as archive:

        def add(name: str, array: Any) -> int:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
            return archive.getinfo(f"{name}.npy").CRC

        for name, array in record(add("fingerprint", values)).items():
            add(name, array)


def is_sealed(file: BinaryIO) -> bool:
    """Whether the file ends as `write_npy` ends a file, be it damaged or not."""
    file.seek(max(0, file.seek(0, io.SEEK_END) - _SEAL_BYTES))
    return file.read().startswith(_SEAL)


def _seal_of(file: BinaryIO, length: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, length, 2**20):
        digest.update(file.read(min(2**20, length - start)))
    return _SEAL + digest.hexdigest().encode()


def read_npy(file: BinaryIO) -> dict[str, np.ndarray]:
    """The one array in a .npy file."""
    variables = load_wanted({"fingerprint": _variable(file)})
    end, rest = file.tell(), file.read(_SEAL_BYTES + 1)
    another = rest.startswith(np.lib.format.MAGIC_PREFIX)
    # Other tools end the file with the array, or go on with another.
    if not (sealed := is_sealed(file)) and (another or not rest):
        return variables
    if sealed and another:
        file.seek(end)
        about = io.BytesIO(file.read(_RECORD_KEYS[ABOUT_KEY])[:-_SEAL_BYTES])
        end += len(about.getbuffer())
    file.seek(end)
    if file.read(_SEAL_BYTES + 1) != _seal_of(file, end):
        raise ValueError("it does not match the checksum that should follow its array")
    return variables | {ABOUT_KEY: _array(about)} if another else variables


def read_npz(file: BinaryIO) -> dict[str, np.ndarray]:
    """The fingerprint in a .npz file, and then its record."""
    with zipfile.ZipFile(file) as archive:
        return load_wanted(_members(archive))


def peek_npz(file: BinaryIO, *, screening: bool) -> tuple[tuple[int, ...], int | None, dict[str, np.ndarray]]:
    """The shape and CRC-32 of a .npz file's `fingerprint`, which is not read, and the file's record."""
    with zipfile.ZipFile(file) as archive:
        if "fingerprint" not in (variables := _members(archive)):
            return (), None, {}
        record = {
            key: variables[key].load()
            for key in _record_among(variables)
            if screening or key != SCREENING_KEY
        }
        return variables["fingerprint"].shape, archive.getinfo("fingerprint.npy").CRC, record


def _members(archive: zipfile.ZipFile) -> dict[str, Variable]:
    # A damaged length makes an entry swallow the next ones, and zipfile reports nothing.
    if any(_DIRECTORY_ENTRY in member.comment + member.extra for member in archive.infolist()):
        raise ValueError("its list of arrays is broken")
    # Opening compares a member's name in the list with that before its data.
    members = {member.filename: archive.open(member) for member in archive.infolist()}
    arrays = {name[:-4]: member for name, member in members.items() if name.endswith(".npy")}
    if not arrays:
        raise Refusal("it is a ZIP archive without arrays. If it holds photos, unpack it first.")
    return {name: Variable(_header(member)[0], partial(_whole, member)) for name, member in arrays.items()}


def _whole(member: IO[bytes]) -> np.ndarray:
    array = _array(member)
    # A member's checksum is compared only when its end is reached.
    if member.read(1):
        raise ValueError("an array is shorter than its data")
    return array


def _variable(file: IO[bytes]) -> Variable:
    return Variable(_header(file)[0], partial(_array, file))


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    npy = np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    file.seek(0)
    return shape, dtype


def _array(file: IO[bytes]) -> np.ndarray:
    if (dtype := _header(file)[1]).kind not in "fiu":
        what = "pickled objects, which are never loaded" if dtype.hasobject else f"values of type {dtype}"
        raise Refusal(f"it holds {what}. Save the fingerprint as a plain array of real numbers.")
    return np.lib.format.read_array(file, allow_pickle=False)
