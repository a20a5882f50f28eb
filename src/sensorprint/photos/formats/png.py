"""PNG at its full depth."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from sensorprint.photos.decoded import ANIMATION, PALETTE_NOTE, Decoded, Refusal, check_size, damaged
from sensorprint.photos.metadata import read_exif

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
