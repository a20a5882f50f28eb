"""NumPy's .npy and .npz files. Nothing is ever unpickled.

A .npy file has no checksum of its own, but NumPy ignores what follows the array. So a *seal* is put there.
"""

import hashlib
import io
import zipfile
from functools import partial
from typing import IO, BinaryIO

import numpy as np

from sensorprint.photos.decoded import Refusal
from sensorprint.photos.variables.choice import Variable, load_wanted

_SEAL = b"\nsensorprint fingerprint, seal 1, SHA-256 "
_SEAL_BYTES = len(_SEAL) + 64
_DIRECTORY_ENTRY = b"PK\x01\x02"


def write_npy(file: BinaryIO, values: np.ndarray) -> None:
    """Save the array with its seal, to a file that can be read too."""
    np.save(file, values, allow_pickle=False)
    file.write(_seal_of(file, file.tell()))


def is_sealed(file: BinaryIO) -> bool:
    """Whether it ends as `write_npy` ends a file, be it damaged or not."""
    file.seek(max(0, file.seek(0, io.SEEK_END) - _SEAL_BYTES))
    return file.read().startswith(_SEAL)


def _seal_of(file: BinaryIO, length: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, length, 2**20):
        digest.update(file.read(min(2**20, length - start)))
    return _SEAL + digest.hexdigest().encode()


def read_npy(file: BinaryIO) -> dict[str, np.ndarray]:
    """The file's one array."""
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
    """The fingerprint, and then its record."""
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
