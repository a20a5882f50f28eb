"""JPEG 2000, as a JP2 file or a bare codestream."""

import re
import struct

from sensorprint.photos.formats.boxes import boxes
from sensorprint.photos.formats.decoded import (
    Decoded,
    Refusal,
    check_size,
    damaged,
    from_cmyk,
    read_exif,
    zeros_notes,
)

_KIND = "JPEG 2000"
_SIGNATURE, _START_OF_DATA, _END = b"\xff\x4f\xff\x51", b"\xff\x93", b"\xff\xd9"
_EXIF = b"JpgTiffExif->JP2"
# The box that names the colour space, when it names CMYK. The fourth channel is then no alpha.
_CMYK = re.compile(rb"colr\x01..\0\0\0\x0c", re.DOTALL)


def decode_jpeg_2000(data: bytes) -> Decoded:
    """The picture at its full depth."""
    import imagecodecs

    bits, notes = read_header(data)
    try:
        samples = imagecodecs.jpeg2k_decode(data, planar=False)
    except NotImplementedError as error:
        raise Refusal(
            f"this form of JPEG 2000 cannot be read ({error}). Convert it to PNG without resizing."
        ) from error
    decoded = Decoded(samples, _KIND, {"decoder": imagecodecs.jpeg2k_version()}, notes, bits)
    for name, body in () if data.startswith(_SIGNATURE) else boxes(data, _KIND):
        if name == b"uuid" and body[:16] == _EXIF:
            decoded.metadata |= read_exif(bytes(body[16:]))
        elif name == b"jp2h" and _CMYK.search(body) and samples.shape[2:] == (4,):
            from_cmyk(decoded, bits)
    return decoded


def read_header(data: bytes) -> tuple[int, list[str]]:
    """The bits of a sample, and notes. Refuses a picture that is too large or cut short."""
    if not data.startswith(_SIGNATURE):
        data = next((bytes(body) for name, body in boxes(data, _KIND) if name == b"jp2c"), b"")
    if not data.startswith(_SIGNATURE) or len(data) < 45:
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
