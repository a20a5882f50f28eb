"""Where a RAW file keeps its EXIF tags. Most are TIFFs, which are one block of tags themselves."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sensorprint.photos.decoded import Refusal
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.boxes import boxes
from sensorprint.photos.parsers.jpeg_header import read_header

_CANON = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")


def raw_tags(data: bytes) -> dict[str, Any]:
    """The known tags of a RAW file. Damaged ones are left out: pixels do not need them."""
    tags: dict[str, Any] = {}
    with suppress(Refusal, struct.error):
        for block in _blocks(data):
            tags |= read_exif(block)
    return tags


def _blocks(data: bytes) -> Iterator[bytes | None]:
    if data.startswith(b"FUJIFILM"):
        # A RAF's tags are those of its preview.
        start, length = struct.unpack_from(">II", data, 84)
        yield read_header(data[start : start + length]).exif
    elif data.startswith(b"\0MRM"):
        position, end = 8, 8 + int.from_bytes(data[4:8], "big")
        while position < end:
            name, length = struct.unpack_from(">4sI", data, position)
            position += 8 + length
            if name == b"\0TTW":
                yield data[position - length : position]
    elif data[4:8] == b"ftyp":
        # A CR3 has the main directory in one box, and the EXIF directory in another.
        for name, body in boxes(dict(boxes(data, "RAW")).get(b"moov", b""), "RAW"):
            if name == b"uuid" and body[:16] == _CANON:
                yield from (bytes(tags) for box, tags in boxes(body[16:], "RAW") if box in (b"CMT1", b"CMT2"))
    else:
        yield data
