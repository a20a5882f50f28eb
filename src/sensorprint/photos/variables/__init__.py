"""The named arrays in the files of NumPy, MATLAB and HDF5, a reader a file."""

from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from sensorprint.photos.decoded import Refusal
from sensorprint.photos.variables.hdf5 import read_hdf5
from sensorprint.photos.variables.mat import read_mat
from sensorprint.photos.variables.npy import read_npy, read_npz


def _refuse_octave(file: BinaryIO) -> dict[str, np.ndarray]:
    raise Refusal(
        "it is in one of Octave's own formats. Load it in Octave, and save it again with "
        "`save -v7 FILE.mat Fingerprint`."
    )


READERS: dict[str, Callable[[BinaryIO], dict[str, np.ndarray]]] = {
    ".npy": read_npy,
    ".npz": read_npz,
    ".mat": read_mat,
    "HDF5": read_hdf5,
    "Octave": _refuse_octave,
}

_PREFIXES: dict[str, bytes | tuple[bytes, ...]] = {
    ".npy": b"\x93NUMPY",
    ".npz": b"PK\x03\x04",
    "HDF5": (b"MATLAB 7.3", b"\x89HDF"),
    ".mat": b"MATLAB",
    "Octave": (b"# Created by Octave", b"# name: ", b"Octave-1-"),
}


def kind_of(head: bytes) -> str | None:
    """The key in `READERS` of a file that starts with `head`, or None."""
    return next((kind for kind, prefix in _PREFIXES.items() if head.startswith(prefix)), None)
