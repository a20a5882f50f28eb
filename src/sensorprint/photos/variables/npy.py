"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import zipfile
from functools import partial
from typing import IO, BinaryIO

import numpy as np

from sensorprint.photos.decoded import Refusal
from sensorprint.photos.variables.choice import Variable, load_wanted


def read_npy(file: BinaryIO) -> dict[str, np.ndarray]:
    """The file's one array."""
    return load_wanted({"fingerprint": _variable(file)})


def read_npz(file: BinaryIO) -> dict[str, np.ndarray]:
    """The fingerprint, and then its record."""
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise Refusal("it is a ZIP archive without arrays. If it holds photos, unpack it first.")
        return load_wanted({name[:-4]: _variable(archive.open(name)) for name in names})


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
