"""HDF5 files, which MATLAB's version 7.3 is too. The library runs in a process of its own."""

import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from sensorprint.photos.decoded import Decoded, Refusal, require_extra
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.variables.choice import DEEPEST, Variable, colour_planes, load_wanted


def read_hdf5(file: BinaryIO) -> dict[str, np.ndarray]:
    """The fingerprint, and then its record."""
    require_extra("h5py", extra="matlab", purpose="reading HDF5 and MATLAB 7.3 files")
    decoded = decode_isolated(_read, file.read(), "HDF5")
    return {"fingerprint": decoded.samples} | {key: np.array(part) for key, part in decoded.metadata.items()}


def _read(data: bytes) -> Decoded:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as root:
        variables = dict(_variables(root, "", data.startswith(b"MATLAB"), set()))
        (_, values), *record = load_wanted(variables).items()
    return Decoded(values, "HDF5", {key: part.tolist() for key, part in record})


def _variables(group: Any, prefix: str, matlab: bool, seen: set[Any]) -> Iterator[tuple[str, Variable]]:
    import h5py

    seen.add(group.id)
    for name in group:
        # Other links may lead to other files. MATLAB keeps the insides of cells and objects under #.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        node = group[name]
        if isinstance(node, h5py.Group):
            if node.id not in seen and prefix.count(".") < DEEPEST:
                yield from _variables(node, f"{prefix}{name}.", matlab, seen)
        elif isinstance(node, h5py.Dataset) and node.shape is not None:
            if h5py.check_ref_dtype(node.dtype) and node.size == 3:
                cells = [node.file[reference] for reference in _stored(node).ravel()]
                if all(isinstance(cell, h5py.Dataset) and cell.dtype.kind in "fiu" for cell in cells):
                    yield prefix + name, colour_planes([_array(cell, matlab) for cell in cells])
            elif node.dtype.kind in "fiu":
                yield prefix + name, _array(node, matlab)


def _array(dataset: Any, matlab: bool) -> Variable:
    # MATLAB and Octave store columns first. HDF5 itself, and so every other writer, stores rows first.
    columns_first = matlab or "MATLAB_class" in dataset.attrs or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs
    if columns_first:
        return Variable(dataset.shape[::-1], lambda: _stored(dataset).T)
    return Variable(dataset.shape, lambda: _stored(dataset))


def _stored(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise Refusal("its data lies in other files. Save the fingerprint in one file.")
    return np.asarray(dataset[()])
