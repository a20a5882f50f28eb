"""HEIC, turned back to the sensor's orientation.

libheif always applies the container's rotation and mirror properties, and pi-heif does not say which it
applied. The EXIF tag usually repeats them but need not, so they are read from the container itself.
"""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sensorprint.photos.decoded import Decoded, check_size, damaged, import_extra
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif

Box = tuple[bytes, memoryview]

# HEVC escapes every third zero in a row, so this occurs only where a download or a recovery left a gap.
_GAP = bytes(16)


def decode_heic(data: bytes) -> Decoded:
    """The primary picture at its full depth, as the camera encoded it."""
    try:
        meta = dict(_boxes(dict(_boxes(memoryview(data)))[b"meta"][4:]))
        properties = _properties(list(_boxes(meta[b"iprp"])))
        primary = properties[int.from_bytes(meta[b"pitm"][4:], "big")]
        extents = list(_extents(meta[b"iloc"]))
    except (KeyError, IndexError) as error:
        raise damaged("HEIC", "it describes no picture") from error
    for name, body in primary:
        if name == b"ispe":
            check_size(*struct.unpack_from(">II", body, 4))
    for item, start, end in extents:
        # libheif decodes such tiles to noise without a word.
        if b"hvcC" in dict(properties[item]) and (end > len(data) or data.find(_GAP, start, end) >= 0):
            raise damaged("HEIC", "part of the picture is missing")

    import_extra("pi_heif", extra="heic", purpose="reading HEIC")
    decoded = decode_isolated(_decode_upright, data, "HEIC")
    for name, body in reversed(primary):
        if name == b"irot":
            decoded.samples = np.rot90(decoded.samples, -(body[0] & 3))
        elif name == b"imir":
            decoded.samples = np.flip(decoded.samples, axis=body[0] & 1)
    return decoded


def _decode_upright(data: bytes) -> Decoded:
    import pi_heif

    file = pi_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    # A copy, since pi-heif frees the pixels together with `file`, even under a view of them.
    samples = np.asarray(file[file.primary_index]).copy()
    notes = ["The file holds several pictures; the primary one was used."] if len(file) > 1 else []
    return Decoded(samples, "HEIC", read_exif(file.info.get("exif")), notes, bits=file.info["bit_depth"])


def _boxes(data: memoryview) -> Iterator[Box]:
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


class _Fields:
    """The big-endian numbers of a box that starts with a version and flags."""

    def __init__(self, box: memoryview) -> None:
        self.version, self.flags, self._rest = box[0], box[3], box[4:]

    def take(self, size: int) -> int:
        if size > len(self._rest):
            raise damaged("HEIC", "its index ends early")
        field, self._rest = self._rest[:size], self._rest[size:]
        return int.from_bytes(field, "big")


def _properties(groups: list[Box]) -> dict[int, list[Box]]:
    """Each item's property boxes, in the order in which a decoder applies them."""
    known = list(_boxes(dict(groups)[b"ipco"]))
    properties = defaultdict(list)
    for fields in (_Fields(body) for name, body in groups if name == b"ipma"):
        for _ in range(fields.take(4)):
            item = fields.take(4 if fields.version else 2)
            for _ in range(fields.take(1)):
                if index := fields.take(2) & 0x7FFF if fields.flags & 1 else fields.take(1) & 0x7F:
                    properties[item].append(known[index - 1])
    return properties


def _extents(locations: memoryview) -> Iterator[tuple[int, int, int]]:
    """Each item's number, with the start and end in the file of a piece of its data."""
    fields = _Fields(locations)
    offset_size, length_size = divmod(fields.take(1), 16)
    base_size, index_size = divmod(fields.take(1), 16)
    number_size = 4 if fields.version == 2 else 2
    for _ in range(fields.take(number_size)):
        item = fields.take(number_size)
        stored_elsewhere = fields.take(2 if fields.version else 0) & 15, fields.take(2)
        base, count = fields.take(base_size), fields.take(2)
        for _ in range(count if length_size else 0):
            fields.take(index_size if fields.version else 0)
            start = base + fields.take(offset_size)
            end = start + fields.take(length_size)
            if not any(stored_elsewhere):
                yield item, start, end
