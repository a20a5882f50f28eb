"""HEIC, turned back to the sensor's orientation.

libheif always applies the container's rotation and mirror properties, and pi-heif does not say which it
applied. The EXIF tag usually repeats them but need not, so they are read from the container itself.
"""

import io
import struct
from collections.abc import Iterator

import numpy as np

from sensorprint.photos.decoded import Decoded, check_size, damaged, import_extra
from sensorprint.photos.metadata import read_exif


def decode_heic(data: bytes) -> Decoded:
    """The primary picture at its full depth, as the camera encoded it."""
    properties = _primary_properties(data)
    for name, body in properties:
        if name == b"ispe":
            check_size(*struct.unpack_from(">II", body, 4))
    pi_heif = import_extra("pi_heif", extra="heic", purpose="reading HEIC")
    file = pi_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    samples = np.asarray(file[file.primary_index])
    for name, body in reversed(properties):
        if name == b"irot":
            samples = np.rot90(samples, -(body[0] & 3))
        elif name == b"imir":
            samples = np.flip(samples, axis=body[0] & 1)
    # The array is a view of memory that pi-heif frees together with `file`.
    samples = samples.copy()
    notes = ["The file holds several pictures; the primary one was used."] if len(file) > 1 else []
    return Decoded(samples, "HEIC", read_exif(file.info.get("exif")), notes, bits=file.info["bit_depth"])


def _boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        start = position + 8
        if size == 1:
            size, start = struct.unpack_from(">Q", data, start)[0], start + 8
        end = position + size if size else len(data)
        if not start <= end <= len(data):
            # Phones append trailers of their own, which are no boxes.
            if name in (b"meta", b"mdat"):
                raise damaged("HEIC", "the file ends early")
            return
        yield name, data[start:end]
        position = end


def _primary_properties(data: bytes) -> list[tuple[bytes, memoryview]]:
    """The primary item's property boxes, in the order in which a decoder applies them."""
    try:
        meta = dict(_boxes(dict(_boxes(memoryview(data)))[b"meta"][4:]))
        primary = int.from_bytes(meta[b"pitm"][4:], "big")
        groups = list(_boxes(meta[b"iprp"]))
        known = list(_boxes(dict(groups)[b"ipco"]))
    except KeyError as error:
        raise damaged("HEIC", "it describes no picture") from error
    return [
        known[index - 1]
        for name, body in groups
        if name == b"ipma"
        for item, index in _associations(body)
        if item == primary and index
    ]


def _associations(box: memoryview) -> Iterator[tuple[int, int]]:
    """Pairs of an item and the number of one of its properties."""
    item_format = struct.Struct(">IB" if box[0] else ">HB")
    index_format, mask = (struct.Struct(">H"), 0x7FFF) if box[3] & 1 else (struct.Struct(">B"), 0x7F)
    position = 8
    for _ in range(int.from_bytes(box[4:8], "big")):
        item, count = item_format.unpack_from(box, position)
        position += item_format.size
        for _ in range(count):
            yield item, index_format.unpack_from(box, position)[0] & mask
            position += index_format.size
