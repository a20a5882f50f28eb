"""The arrays in MATLAB's files and in HDF5 files: real ones, also within structs, and cells of three planes.

Versions 5 to 7 are parsed here. SciPy's reader cannot list a file that holds a MATLAB string or another
object, nor tell the size of an array within a struct before loading it, and damaged bytes can crash it.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from sensorprint.photos.formats.decoded import MAX_PIXELS, Refusal
from sensorprint.photos.formats.isolated import decode_isolated
from sensorprint.photos.variables import Variable, load_wanted

_DEEPEST = 8
"""How far structs within structs are searched."""

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _NUMERIC = 1, 2, range(6, 16)
_COMPLEX = 0x800
_HEADER_BYTES, _PIECE_BYTES = 1024, 2**16


def read_mat(file: BinaryIO) -> dict[str, np.ndarray]:
    """The fingerprint in a file of versions 5 to 7, and then its record."""
    data = memoryview(file.read())
    order = {b"IM": "<", b"MI": ">"}.get(bytes(data[126:128]))
    if order is None:
        raise ValueError("its header is broken")
    variables: dict[str, Variable] = {}
    for kind, body in _elements(data[128:], order):
        if kind == _COMPRESSED:
            _check_stream(body)
            head = memoryview(zlib.decompressobj().decompress(body, _HEADER_BYTES))
            (length,) = struct.unpack_from(order + "I", head, 4)
            variables.update(_matrix(head[8:], cache(partial(_inflate, body, 8 + length)), order))
        elif kind == _MATRIX:
            variables.update(_plain(body, order))
        else:
            raise ValueError("something else stands where a variable should")
    return load_wanted(variables)


def _check_stream(body: memoryview) -> None:
    """Compare the checksum of every compressed variable: a damaged name would only hide a wanted one."""
    stream = zlib.decompressobj()
    for start in range(0, len(body), _PIECE_BYTES):
        stream.decompress(body[start : start + _PIECE_BYTES])
    if not stream.eof or stream.unused_data:
        raise ValueError("a compressed variable does not end where it should")


def _inflate(body: memoryview, length: int) -> memoryview:
    if length > 8 * MAX_PIXELS:
        raise Refusal(f"a variable claims {length:,} bytes, above the limit. Save the fingerprint alone.")
    return memoryview(zlib.decompressobj().decompress(body, length))[8:]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        kind, length = struct.unpack_from(order + "II", data, position)
        if kind >> 16:
            # Up to four bytes share a word with their tag.
            yield kind & 0xFFFF, data[position + 4 : position + 4 + min(4, kind >> 16)]
            length = 0
        elif position + 8 + length > len(data):
            raise ValueError("the file ends early")
        else:
            yield kind, data[position + 8 : position + 8 + length]
        position += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _plain(body: memoryview, order: str, name: str = "", depth: int = 0) -> Iterator[tuple[str, Variable]]:
    return _matrix(body, lambda: body, order, name, depth)


def _matrix(
    head: memoryview, whole: Callable[[], memoryview], order: str, name: str = "", depth: int = 0
) -> Iterator[tuple[str, Variable]]:
    """The arrays in one variable. `head` is the start of `whole()`, which may be costly."""
    if not head or depth > _DEEPEST:
        return
    (flags,) = struct.unpack_from(order + "I", head, 8)
    kind = flags & 0xFF
    if flags & _COMPLEX or not (kind in _NUMERIC or kind in (_CELL, _STRUCT)):
        return
    _, sides, own_name = (body for _, body in islice(_elements(head, order), 3))
    shape = tuple(np.frombuffer(sides, order + "u4").tolist())
    name = name or _text(own_name)

    def contents() -> list[tuple[int, memoryview]]:
        return list(_elements(whole(), order))[3:]

    def load() -> np.ndarray:
        stored_as, values = contents()[0]
        return np.frombuffer(values, order + _TYPES[stored_as]).reshape(shape, order="F").copy()

    if kind in _NUMERIC:
        # MATLAB keeps the insides of its objects in a last array without a name.
        if name:
            yield name, Variable(shape, load)
    elif kind == _CELL and math.prod(shape) == 3:
        cells = [dict(_plain(body, order, name, depth + 1)) for _, body in contents()]
        if len(cells) == 3 and all(name in cell for cell in cells):
            yield name, _colour_planes([cell[name] for cell in cells])
    elif kind == _STRUCT:
        (_, width), (_, names), *values = contents()
        step = max(1, struct.unpack(order + "i", width)[0])
        fields = [_text(names[start : start + step]) for start in range(0, len(names), step)]
        for number, (_, body) in enumerate(values):
            index, field = divmod(number, len(fields))
            owner = name if len(values) == len(fields) else f"{name}({index + 1})"
            yield from _plain(body, order, f"{owner}.{fields[field]}", depth + 1)


def _text(name: memoryview) -> str:
    return bytes(name).split(b"\0")[0].decode(errors="replace")


def _colour_planes(cells: Sequence[Variable]) -> Variable:
    """Three cells as one array: Binghamton's getFingerprint returns `RP` so."""
    shape = max((cell.shape for cell in cells), key=math.prod)
    return Variable((*shape, 3), lambda: np.dstack([cell.load() for cell in cells]))


def read_hdf5(file: BinaryIO) -> dict[str, np.ndarray]:
    """The fingerprint in an HDF5 file, which MATLAB's version 7.3 is too, and then its record."""
    return decode_isolated(_load_hdf5, "HDF5", file.read())


def _load_hdf5(data: bytes) -> dict[str, np.ndarray]:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as root:
        return load_wanted(dict(_variables(root, "", data.startswith(b"MATLAB"), set())))


def _variables(group: Any, prefix: str, matlab: bool, seen: set[Any]) -> Iterator[tuple[str, Variable]]:
    import h5py

    seen.add(group.id)
    for name in group:
        # Other links may lead to other files. MATLAB keeps the insides of cells and objects under #.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        node = group[name]
        if isinstance(node, h5py.Group):
            if node.id not in seen and prefix.count(".") < _DEEPEST:
                yield from _variables(node, f"{prefix}{name}.", matlab, seen)
        elif isinstance(node, h5py.Dataset) and node.shape is not None:
            if h5py.check_ref_dtype(node.dtype) and node.size == 3:
                cells = [node.file[reference] for reference in _stored(node).ravel()]
                if all(isinstance(cell, h5py.Dataset) and cell.dtype.kind in "fiu" for cell in cells):
                    yield prefix + name, _colour_planes([_array(cell, matlab) for cell in cells])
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
