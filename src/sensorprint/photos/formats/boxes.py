"""The nested boxes of which HEIC, AVIF, JPEG XL and JPEG 2000 files are made."""

import struct
from collections.abc import Iterator

from sensorprint.photos.formats.decoded import damaged

Box = tuple[bytes, memoryview]

_PICTURE_BOXES = (b"meta", b"mdat", b"jxlc", b"jxlp", b"jp2h", b"jp2c")


def boxes(data: bytes | memoryview, kind: str) -> Iterator[Box]:
    """The name and body of each box at this level. `kind` names the format in a refusal."""
    data, position = memoryview(data), 0
    while position + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        start = position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8], "big"), start + 8
        end = position + size if size else len(data)
        if not start <= end <= len(data):
            # Phones append trailers of their own, which are no boxes.
            if name in _PICTURE_BOXES:
                raise damaged(kind, "the file ends early")
            return
        yield name, data[start:end]
        position = end


def exif_block(body: bytes | memoryview) -> bytes:
    """The tags in an Exif box or item, which starts with the offset at which they lie."""
    return bytes(body[4 + int.from_bytes(body[:4], "big") :])
