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
from typing import IO, BinaryIO

import numpy as np

from sensorprint.photos.formats.decoded import MAX_PIXELS, Refusal

VERSION_KEY = "sensorprint_format"
SMALLEST_SIDE = 16

_RECORD_KEYS = (VERSION_KEY, "frame", "region", "count")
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
    record = [key for key in _RECORD_KEYS if key in variables and math.prod(variables[key].shape) <= 4]
    return {name: variables[name].load() for name in chosen + (record if VERSION_KEY in record else [])}


def write_npy(file: BinaryIO, values: np.ndarray) -> None:
    """Save the array with its seal, to a file that can be read too."""
    np.save(file, values, allow_pickle=False)
    file.write(_seal_of(file, file.tell()))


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
    # Other tools end the file with the array, or go on with another.
    if rest:
        if not rest.startswith(np.lib.format.MAGIC_PREFIX) and rest != _seal_of(file, end):
            raise ValueError("it does not match the checksum that should follow its array")
    elif is_sealed(file):
        raise ValueError("its array reaches into its checksum")
    return variables


def read_npz(file: BinaryIO) -> dict[str, np.ndarray]:
    """The fingerprint in a .npz file, and then its record."""
    with zipfile.ZipFile(file) as archive:
        # A damaged length makes an entry swallow the next ones, and zipfile reports nothing.
        if any(_DIRECTORY_ENTRY in member.comment + member.extra for member in archive.infolist()):
            raise ValueError("its list of arrays is broken")
        # Opening compares a member's name in the list with that before its data.
        members = {member.filename: archive.open(member) for member in archive.infolist()}
        arrays = {name[:-4]: member for name, member in members.items() if name.endswith(".npy")}
        if not arrays:
            raise Refusal("it is a ZIP archive without arrays. If it holds photos, unpack it first.")
        variables = load_wanted({name: _variable(member) for name, member in arrays.items()})
        # A member's checksum is compared only when its end is reached.
        if any(arrays[name].read(1) for name in variables):
            raise ValueError("an array is shorter than its data")
        return variables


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
