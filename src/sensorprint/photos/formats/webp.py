"""WebP stills."""

import struct

from sensorprint.photos.decoded import ANIMATION, Decoded, Refusal, check_size, damaged, zeros_notes
from sensorprint.photos.metadata import read_exif


def decode_webp(data: bytes) -> Decoded:
    """A still WebP's samples."""
    import imagecodecs

    end = 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise damaged("WebP", "the file ends early")
    exif, notes, position = None, [], 12
    while position + 8 <= end:
        name, length = struct.unpack_from("<4sI", data, position)
        body = position + 8
        if name == b"VP8X":
            # The other headers have 14 bits a side, which cannot pass the limit.
            check_size(*(1 + int.from_bytes(data[at : at + 3], "little") for at in (body + 4, body + 7)))
        elif name == b"ANIM":
            raise Refusal(ANIMATION)
        elif name in (b"VP8 ", b"VP8L"):
            notes = zeros_notes(data, body, body + length)
        elif name == b"EXIF":
            exif = data[body : body + length]
        position = body + length + length % 2
    return Decoded(imagecodecs.webp_decode(data), "WebP", read_exif(exif), notes)
