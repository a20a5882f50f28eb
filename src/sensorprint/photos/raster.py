"""PNG, WebP and BMP. Pillow would cut 16-bit colour PNGs to 8 bits, so it reads only BMP."""

import io
import struct
from collections.abc import Iterator

import numpy as np

from sensorprint.photos.decoded import Decoded, Refusal, check_size, damaged
from sensorprint.photos.metadata import read_exif

_PNG_PALETTE = 3
PALETTE_NOTE = "The file has a palette of at most 256 colours, which weakens any fingerprint."


def decode_png(data: bytes) -> Decoded:
    """A PNG's samples at their full depth, palette expanded, without gamma correction."""
    import imagecodecs

    if data[12:16] != b"IHDR" or len(data) < 33:
        raise damaged("PNG", "no header")
    width, height, _, colour_type = struct.unpack_from(">IIBB", data, 16)
    check_size(width, height)
    chunks = list(_png_chunks(data))
    exif = next((bytes(chunk[8:-4]) for name, chunk in chunks if name == b"eXIf"), None)
    # Only these chunks bear on the samples; libpng prints complaints about others, such as profiles.
    needed = [chunk for name, chunk in chunks if name in (b"IHDR", b"PLTE", b"IDAT", b"IEND")]
    samples = imagecodecs.png_decode(b"".join([data[:8], *needed]))
    return Decoded(samples, "PNG", read_exif(exif), [PALETTE_NOTE] if colour_type == _PNG_PALETTE else [])


def _png_chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    position, name = 8, b""
    while name != b"IEND":
        end = position + 12 + int.from_bytes(data[position : position + 4], "big")
        if end > len(data):
            raise damaged("PNG", "the file ends early")
        name = data[position + 4 : position + 8]
        yield name, memoryview(data)[position:end]
        position = end


def decode_webp(data: bytes) -> Decoded:
    """A still WebP's samples."""
    import imagecodecs

    end = 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise damaged("WebP", "the file ends early")
    exif, position = None, 12
    while position + 8 <= end:
        name, length = struct.unpack_from("<4sI", data, position)
        body = position + 8
        if name == b"VP8X":
            # The other headers have 14 bits a side, which cannot pass the limit.
            check_size(*(1 + int.from_bytes(data[at : at + 3], "little") for at in (body + 4, body + 7)))
        elif name == b"ANIM":
            raise Refusal("it is an animation, not a photo. Save the frame in question as a PNG.")
        elif name == b"EXIF":
            exif = data[body : body + length]
        position = body + length + length % 2
    return Decoded(imagecodecs.webp_decode(data), "WebP", read_exif(exif))


def decode_bmp(data: bytes) -> Decoded:
    """A BMP's samples."""
    from PIL.BmpImagePlugin import BmpImageFile

    # `Image.open` would apply Pillow's own size limit, a global that belongs to the whole process.
    with BmpImageFile(io.BytesIO(data)) as image:
        check_size(*image.size)
        codec, _, offset, arguments = image.tile[0]
        # So does its switch that lets truncated files through.
        if (
            codec == "raw"
            and isinstance(arguments, tuple)
            and offset + arguments[1] * image.height > len(data)
        ):
            raise damaged("BMP", "the file ends early")
        mode = "L" if image.mode in ("1", "L") else "RGB"
        samples = np.asarray(image if image.mode == mode else image.convert(mode))
        return Decoded(samples, "BMP", notes=[PALETTE_NOTE] if image.mode == "P" else [])
