"""JPEG XL stills, and the first fields of their codestream, which imagecodecs gives only by decoding."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sensorprint.photos.formats.boxes import boxes, exif_block
from sensorprint.photos.formats.decoded import (
    ANIMATION,
    Decoded,
    Refusal,
    check_size,
    damaged,
    read_exif,
    zeros_notes,
)
from sensorprint.photos.formats.jpeg import decode_jpeg

_KIND, _SIGNATURE = "JPEG XL", b"\xff\x0a"
_LARGEST_TAGS = 2**20
_RATIOS = {1: (1, 1), 2: (12, 10), 3: (4, 3), 4: (3, 2), 5: (16, 9), 6: (5, 4), 7: (2, 1)}
_LONGEST = 64
_TWELVE_BITS = 2
# The default fields spelled out, lowest bit first, with `_TWELVE_BITS` for the depth.
_DEEPER_DEFAULTS, _DEEPER_LENGTH = 0b1_00_1_1_00_1_10_0_0_0, 13


def decode_jpeg_xl(data: bytes) -> Decoded:
    """The picture at its full depth, as stored: the header's orientation is not applied."""
    import imagecodecs

    header, tags = read_header(data), {}
    parts = {} if data.startswith(_SIGNATURE) else {_true_name(*box): box for box in boxes(data, _KIND)}
    decoder = {"decoder": imagecodecs.jpegxl_version()}
    if b"jbrd" in parts:
        # libjxl would decode the same coefficients to other pixels than the camera's JPEG gives.
        with suppress(imagecodecs.JpegxlError):
            packed = decode_jpeg(bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)))
            note = "The file is a JPEG that was repacked without loss; that JPEG was decoded."
            return Decoded(packed.samples, _KIND, packed.metadata | decoder, [note, *packed.notes])

    if b"Exif" in parts:
        name, body = parts[b"Exif"]
        # Damaged tags cost no pixel.
        with suppress(imagecodecs.BrotliError):
            block = imagecodecs.brotli_decode(bytes(body[4:]), out=_LARGEST_TAGS) if name == b"brob" else body
            tags = read_exif(exif_block(bytes(block)))
    if header.orientation != 1:
        tags["orientation"] = header.orientation
    data = _codestream(data)
    # Of its two entropy coders, only one notices a gap.
    bits, notes = header.bits, zeros_notes(data, 0, len(data))
    if header.deeper:
        # libjxl rounds to 8 bits with a fixed dither, which all such photos would share like a fingerprint.
        length, head = header.deeper
        data, bits = head + data[length:], 12
        notes.append("The file states 8 bits. It was decoded to 12, which keeps the decoder's dither out.")
    samples = imagecodecs.jpegxl_decode(data, 0, keeporientation=True)
    if samples.dtype.kind == "f":
        # White is 1 here, and highlights above it must not be taken for a scale that ends at 255.
        samples = np.clip(samples, 0, 1)
    return Decoded(samples, _KIND, tags | decoder, notes, bits)


def _true_name(name: bytes, body: memoryview) -> bytes:
    """A compressed box starts with the name of the box within."""
    return bytes(body[:4]) if name == b"brob" else name


@dataclass(frozen=True)
class Header:
    """What the picture will be once decoded. `bits` is None for floating-point samples."""

    width: int
    height: int
    bits: int | None = 8
    orientation: int = 1
    deeper: tuple[int, bytes] | None = None
    """For a lossy 8-bit picture: how many first bytes of the codestream to replace, and with what, so that
    it states 12 bits. Its data is floating-point, and the stated depth says only how to round it."""


class _Bits:
    """Fields that are packed from the lowest bit up."""

    def __init__(self, data: bytes) -> None:
        self.all, self.position = int.from_bytes(data, "little"), 0

    def take(self, count: int) -> int:
        self.position += count
        return (self.all >> self.position - count) % (1 << count)

    def number(self, *forms: tuple[int, int]) -> int:
        """Two bits choose one of four forms: a base, and how many bits are added to it."""
        base, count = forms[self.take(2)]
        return base + self.take(count)

    def size(self, *, preview: bool = False) -> tuple[int, int]:
        in_eights = self.take(1)

        def side() -> int:
            if preview and in_eights:
                return 8 * self.number((16, 0), (32, 0), (1, 5), (33, 9))
            if preview:
                return self.number((1, 6), (65, 8), (321, 10), (1345, 12))
            return 8 * (1 + self.take(5)) if in_eights else self.number((1, 9), (1, 13), (1, 18), (1, 30))

        height, ratio = side(), _RATIOS.get(self.take(3))
        return (height * ratio[0] // ratio[1] if ratio else side()), height


def _codestream(data: bytes) -> bytes:
    """The picture without the boxes around it."""
    if not data.startswith(_SIGNATURE):
        # A codestream in several boxes has a counter before each part.
        skip = {b"jxlc": 0, b"jxlp": 4}
        data = b"".join(body[skip[name] :] for name, body in boxes(data, _KIND) if name in skip)
    if not data.startswith(_SIGNATURE):
        raise damaged(_KIND, "it holds no picture")
    return data


def read_header(data: bytes) -> Header:
    """The header of a file or a bare codestream. Refuses an animation, and a picture that is too large."""
    fields = _Bits(_codestream(data)[:_LONGEST])
    fields.take(16)
    width, height = fields.size()
    check_size(width, height)
    start = fields.position
    if fields.take(1):
        if not fields.take(1):
            return Header(width, height)
        # The first frame starts at the next whole byte, so the header may grow.
        spelled_out = fields.all % (1 << start) | _DEEPER_DEFAULTS << start
        head = spelled_out.to_bytes(math.ceil((start + _DEEPER_LENGTH) / 8), "little")
        return Header(width, height, deeper=(math.ceil(fields.position / 8), head))
    orientation = _read_display_fields(fields) if fields.take(1) else 1
    floating, depth_at = fields.take(1), fields.position
    bits = fields.number((8, 0), (10, 0), (12, 0), (1, 6))
    short_form = not floating and fields.position == depth_at + 2
    fields.take(5 if floating else 1)
    if (extra := fields.number((0, 0), (1, 0), (2, 4), (1, 12))) > 1:
        raise Refusal(f"it holds {extra} channels beside the picture. Save the picture alone as a PNG.")
    lossy = (not extra or fields.take(1)) and fields.take(1)
    if lossy and short_form and bits == 8:
        length = math.ceil(fields.position / 8)
        head = (fields.all | _TWELVE_BITS << depth_at).to_bytes(_LONGEST, "little")[:length]
        return Header(width, height, bits, orientation, (length, head))
    return Header(width, height, None if floating else bits, orientation)


def _read_display_fields(fields: _Bits) -> int:
    """Pass over the sizes for display and of the preview, and return the orientation."""
    orientation = 1 + fields.take(3)
    if fields.take(1):
        fields.size()
    if fields.take(1):
        fields.size(preview=True)
    if fields.take(1):
        raise Refusal(ANIMATION)
    return orientation
