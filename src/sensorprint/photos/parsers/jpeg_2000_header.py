"""The size marker of a JPEG 2000 codestream."""

import struct

from sensorprint.photos.decoded import Refusal, check_size, damaged, zeros_notes
from sensorprint.photos.parsers.boxes import boxes

SIGNATURE = b"\xff\x4f\xff\x51"

_KIND = "JPEG 2000"
_START_OF_DATA, _END = b"\xff\x93", b"\xff\xd9"


def read_header(data: bytes) -> tuple[int, list[str]]:
    """The bits of a sample, and notes. Refuses a picture that is too large or cut short."""
    if not data.startswith(SIGNATURE):
        data = next((bytes(body) for name, body in boxes(data, _KIND) if name == b"jp2c"), b"")
    if not data.startswith(SIGNATURE) or len(data) < 45:
        raise damaged(_KIND, "it holds no picture")
    right, bottom, left, top, components, depth = struct.unpack_from(">4I16xHB", data, 8)
    check_size(right - left, bottom - top)
    if components > 4 or depth >= 16:
        raise Refusal(
            f"it holds {components} channels of {depth % 128 + 1} {'signed ' * (depth >= 128)}bits, "
            "not a photo. Save up to 4 channels of up to 16 unsigned bits."
        )
    start, end = data.find(_START_OF_DATA), data.rfind(_END)
    if not 0 < start < end:
        raise damaged(_KIND, "part of the picture is missing")
    # An empty packet is a zero byte, and a flat area can give many in a row.
    return depth + 1, zeros_notes(data, start, end)
