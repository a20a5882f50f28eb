"""PNG, WebP and BMP: the simple formats, which are decoded in this process."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from sensorprint.photos.formats.decoded import (
    ANIMATION,
    PALETTE_NOTE,
    Decoded,
    Refusal,
    check_size,
    damaged,
    read_exif,
    zeros_notes,
)

_PNG_PALETTE = 3
_LARGE_BYTES = 2**28
# Deflate packs at most so many bytes into one.
_BEST_RATIO = 1032


def decode_png(data: bytes) -> Decoded:
    """A PNG's samples at their full depth, palette and transparency expanded, without gamma correction."""
    import imagecodecs

    check_size(*png_size(io.BytesIO(data)))
    chunks = list(_png_chunks(data))
    names = [name for name, _ in chunks]
    # A viewer then plays the frames, and never shows the still picture.
    if b"acTL" in names and b"fcTL" not in names[: names.index(b"IDAT")]:
        raise Refusal(ANIMATION)
    exif = next((bytes(chunk[8:-4]) for name, chunk in chunks if name == b"eXIf"), None)
    # Only these chunks bear on the samples. libpng would unpack the others, and may stumble over them.
    needed = [chunk for name, chunk in chunks if name in (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")]
    # Leaving them out takes a copy of the file, which for a large one costs more than they can.
    as_it_is = len(data) > max(_LARGE_BYTES, _BEST_RATIO * (len(data) - sum(map(len, needed))))
    samples = imagecodecs.png_decode(data if as_it_is else b"".join([data[:8], *needed]))
    return Decoded(samples, "PNG", read_exif(exif), [PALETTE_NOTE] if data[25] == _PNG_PALETTE else [])


def png_size(file: BinaryIO) -> tuple[int, int]:
    """The width and height that the header states."""
    if len(head := file.read(33)) < 33 or head[12:16] != b"IHDR":
        raise damaged("PNG", "no header")
    return struct.unpack_from(">II", head, 16)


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


def bmp_size(file: BinaryIO) -> tuple[int, int]:
    """The width and height that the header states."""
    from PIL.BmpImagePlugin import BmpImageFile

    return BmpImageFile(file).size


def decode_bmp(data: bytes) -> Decoded:
    """A BMP's samples. Pillow reads no other format here, since it would cut deeper ones to 8 bits."""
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
        # Many programs leave the alpha at zero throughout, and viewers then show the picture.
        if image.mode == "RGBA" and image.getbbox(alpha_only=True):
            mode = "RGBA"
        samples = np.asarray(image if image.mode == mode else image.convert(mode))
        return Decoded(samples, "BMP", notes=[PALETTE_NOTE] if image.mode == "P" else [])
